"""How programs reach the private server: by a private socket, or where there are none by a port and a password."""

import hashlib
import os
import re
import secrets
import socket
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from pipeline.errors import ServerError
from pipeline.words import _

ROLE = "ciclovias"
LOOPBACK = "127.0.0.1"
SETTINGS_FILE = "ciclovias.conf"
DEFAULT_PORT = 5432

_LONGEST_SOCKET_FOLDER = 85
_PASSWORD_FILE = "ciclovias.password"  # noqa: S105
_PASSWORD_RULE = f"host all {ROLE} {LOOPBACK}/32 scram-sha-256\n"


class SocketEntrance:
    """A socket in a folder that no other user can enter. A port is opened only on request."""

    password = None

    def __init__(self, home: Path, data: Path) -> None:
        self._data = data

        folder = data.parent
        if len(bytes(folder)) > _LONGEST_SOCKET_FOLDER or set(str(folder)) & set(",'\"\\"):
            tag = hashlib.sha256(bytes(home)).hexdigest()[:16]
            folder = Path("/tmp") / f"ciclovias-{tag}"  # nosec B108  # noqa: S108  (the cluster checks its owner)
        self.host = str(folder)
        self.folders = [folder]

    @property
    def port(self) -> int:
        """The number of the socket, which is that of the port if one was opened."""
        return _configured_port(self._data) or DEFAULT_PORT

    @property
    def url(self) -> str:
        """The server's address."""
        return f"postgresql://{ROLE}@/postgres?host={quote(self.host)}&port={self.port}"

    def initdb_options(self, _scratch: Path) -> list[str]:
        """How a new cluster lets programs in."""
        return ["--auth-local=trust", "--auth-host=reject"]

    def keep_secrets(self, scratch: Path, new_data: Path) -> None:
        """There is no password to keep."""

    def settings(self, port: int | None) -> str:
        """The server's settings on where to listen."""
        sockets = f"unix_socket_directories = '\"{self.host}\"'\nunix_socket_permissions = 0700\n"
        if port:
            return _listening_on(port) + sockets
        return f"listen_addresses = ''\nport = {DEFAULT_PORT}\n{sockets}"

    def rules(self, port: int | None) -> str:
        """The text of pg_hba.conf, which says who may enter."""
        return "local all all trust\n" + (_PASSWORD_RULE if port else "")


class LoopbackEntrance:
    """A port that only this machine can reach, and a password that is kept in the cluster's private folder."""

    host = LOOPBACK

    def __init__(self, data: Path) -> None:
        self._data = data
        self.folders: list[Path] = []

    @property
    def port(self) -> int:
        """The port on which the server listens, or last did."""
        port = _configured_port(self._data)
        if port is None:
            raise ServerError(_("The private database has no address until it has started. Run `ciclovias db start`."))
        return port

    @property
    def password(self) -> str:
        """The password that was generated with the cluster."""
        file = self._data / _PASSWORD_FILE
        try:
            return file.read_text(encoding="ascii").strip()
        except FileNotFoundError:
            message = _(
                "{file} is missing, and it holds the database's password. Put it back, or move {folder} away: the "
                "next run rebuilds everything from your files, except for tables edited by hand."
            )
            raise ServerError(message.format(file=file, folder=self._data)) from None

    @property
    def url(self) -> str:
        """The server's address, without its password."""
        return f"postgresql://{ROLE}@{LOOPBACK}:{self.port}/postgres"

    def initdb_options(self, scratch: Path) -> list[str]:
        """How a new cluster lets programs in. initdb runs in `scratch`, and reads a new password from a file there."""
        file = scratch / _PASSWORD_FILE
        file.write_text(new_password(), encoding="ascii")
        return ["--auth=scram-sha-256", f"--pwfile={file.name}"]

    def keep_secrets(self, scratch: Path, new_data: Path) -> None:
        """Move the password into the new cluster, so that neither is ever found without the other."""
        (scratch / _PASSWORD_FILE).chmod(0o600)
        (scratch / _PASSWORD_FILE).replace(new_data / _PASSWORD_FILE)

    def settings(self, port: int | None) -> str:
        """The server's settings on where to listen. The last port is kept if it is free, since QGIS remembers it."""
        chosen = port or _free_port(preferred=_configured_port(self._data))
        return _listening_on(chosen) + "unix_socket_directories = ''\n"

    def rules(self, _port: int | None) -> str:
        """The text of pg_hba.conf, which says who may enter."""
        return _PASSWORD_RULE


def new_password() -> str:
    """A password that cannot be guessed, and that needs no quoting in an address."""
    return secrets.token_urlsafe(18)


def _listening_on(port: int) -> str:
    return f"listen_addresses = '{LOOPBACK}'\nport = {port}\n"


def _configured_port(data: Path) -> int | None:
    try:
        settings = os.fsdecode((data / SETTINGS_FILE).read_bytes())
    except OSError:
        return None
    found = re.search(rf"'{LOOPBACK}'\s+port = (\d+)", settings)
    return int(found[1]) if found else None


def _free_port(preferred: int | None) -> int:
    if preferred:
        with suppress(OSError), socket.create_server((LOOPBACK, preferred)):
            return preferred

    with socket.create_server((LOOPBACK, 0)) as any_port:
        return int(any_port.getsockname()[1])
