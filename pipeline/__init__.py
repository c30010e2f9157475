"""The `ciclovias` command: study files, the database, the five stages and their outputs.

The command line, the study file, the outputs and `import ciclovias` are the public interface; these modules are not.
"""

from pathlib import Path

__version__ = "0.3.0"

# Shipped files are inside the package once it is installed, and beside it in a checkout.
_PACKAGE = Path(__file__).parent
_SHIPPED = _PACKAGE if (_PACKAGE / "sql").is_dir() else _PACKAGE.parent
SQL = _SHIPPED / "sql"
STUDIES = _SHIPPED / "studies"
