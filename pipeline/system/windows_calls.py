"""The few calls to Windows that Python's standard library does not offer."""

import sys

assert sys.platform == "win32"  # noqa: S101  (tells mypy on other systems to skip this file)

import ctypes
from ctypes import byref, wintypes
from pathlib import Path

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel.CreateFileW.restype = wintypes.HANDLE
_kernel.GetCurrentProcess.restype = wintypes.HANDLE
_security = ctypes.WinDLL("advapi32", use_last_error=True)

# These have the names of Microsoft's documentation.
_DACL_SECURITY_INFORMATION = 0x4
_DELETE = 0x10000
_ERROR_SHARING_VIOLATION = 32
_FILE_SHARE_READ_WRITE_DELETE = 0x7
_INVALID_HANDLE_VALUE = wintypes.HANDLE(-1).value
_OPEN_EXISTING = 3
_SDDL_REVISION_1 = 1
_TOKEN_QUERY = 0x8
_TOKEN_USER = 1

_LONGEST_PATH = 32_768
_OVERLAPPED_BYTES = 32
_TOKEN_USER_BYTES = 256


def user_id() -> str:
    """The security identifier of this user, such as S-1-5-21-1-2-3-1000."""
    process = wintypes.HANDLE(_kernel.GetCurrentProcess())
    token = wintypes.HANDLE()
    _check(_security.OpenProcessToken(process, _TOKEN_QUERY, byref(token)))

    user = ctypes.create_string_buffer(_TOKEN_USER_BYTES)
    try:
        _check(_security.GetTokenInformation(token, _TOKEN_USER, user, len(user), byref(wintypes.DWORD())))
    finally:
        _kernel.CloseHandle(token)

    # The answer starts with a pointer to the identifier.
    text = wintypes.LPWSTR()
    _check(_security.ConvertSidToStringSidW(ctypes.c_void_p.from_buffer(user), byref(text)))
    identifier = str(text.value)
    _kernel.LocalFree(text)
    return identifier


def set_access_list(path: Path, access_list: str) -> None:
    """Replace the list of who may use a file or folder. It is written in Microsoft's SDDL."""
    descriptor = ctypes.c_void_p()
    parse = _security.ConvertStringSecurityDescriptorToSecurityDescriptorW
    _check(parse(access_list, _SDDL_REVISION_1, byref(descriptor), None))

    try:
        _check(_security.SetFileSecurityW(str(path), _DACL_SECURITY_INFORMATION, descriptor))
    finally:
        _kernel.LocalFree(descriptor)


def share_first_byte(handle: int) -> None:
    """Wait for a shared lock on a file's first byte, which is the one that filelock locks."""
    at_the_start = ctypes.create_string_buffer(_OVERLAPPED_BYTES)
    shared_and_waiting = 0
    length = 1
    _check(_kernel.LockFileEx(wintypes.HANDLE(handle), shared_and_waiting, 0, length, 0, at_the_start))


def refuses_deletion(path: Path) -> bool:
    """Whether a program has a file open, and lets no other rename or delete it. The file is not changed."""
    handle = _kernel.CreateFileW(str(path), _DELETE, _FILE_SHARE_READ_WRITE_DELETE, None, _OPEN_EXISTING, 0, None)
    if handle == _INVALID_HANDLE_VALUE:
        return ctypes.get_last_error() == _ERROR_SHARING_VIOLATION

    _kernel.CloseHandle(wintypes.HANDLE(handle))
    return False


def short_name(path: Path) -> Path:
    """The path with names of eight letters, such as JOSEPE~1, or as it is if the disk keeps none."""
    name = ctypes.create_unicode_buffer(_LONGEST_PATH)
    found = _kernel.GetShortPathNameW(str(path), name, len(name))
    return Path(name.value) if found else path


def _check(succeeded: int) -> None:
    if not succeeded:
        raise ctypes.WinError(ctypes.get_last_error())
