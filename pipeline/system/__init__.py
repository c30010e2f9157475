"""All that differs between Windows and the other systems. `posix` and `windows` offer the same names."""

import sys

if sys.platform == "win32":
    from pipeline.system import windows as _this_system
else:
    from pipeline.system import posix as _this_system

WINDOWS = sys.platform == "win32"

# Files, folders and locks
default_home = _this_system.default_home
lock_folder = _this_system.lock_folder
make_private = _this_system.make_private
open_lock_file = _this_system.open_lock_file
share_lock = _this_system.share_lock
held_open = _this_system.held_open
is_file_name = _this_system.is_file_name
path_from = _this_system.path_from
rename = _this_system.rename

# PostgreSQL's programs
PROGRAM_SUFFIX = _this_system.PROGRAM_SUFFIX
HAS_SOCKETS = _this_system.HAS_SOCKETS
postgres_folders = _this_system.postgres_folders
server_account = _this_system.server_account
start_detached = _this_system.start_detached

# The terminal
STOP_SIGNALS = _this_system.STOP_SIGNALS
prepare_output = _this_system.prepare_output
quote_command = _this_system.quote_command
