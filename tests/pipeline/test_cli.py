import pytest
from support.processes import succeed


@pytest.mark.slow
@pytest.mark.usefixtures("database")
def test_help_loads_no_heavy_library():
    report = "import atexit, sys; atexit.register(lambda: print([*{'numpy', 'pydantic'} & set(sys.modules)]))"
    assert succeed("--help", prelude=report).stdout.endswith("[]\n")
