"""`import ciclovias`."""

import _thread
import re
import threading

import geopandas
import pytest
from support.processes import ROOT, wait_until
from support.towns import square

import ciclovias
from optimizer.run import Limits

pytestmark = pytest.mark.slow


def test_run_and_read_give_the_same_layers_and_print_only_progress(town, capsys, monkeypatch):
    ran = ciclovias.run(str(town.write(plan="budgets_km = [0.2, 0.1]")), out=town.out)
    assert capsys.readouterr().out == ""
    monkeypatch.setenv("DATABASE_URL", "not a database")
    for result in (ran, ciclovias.read(town.out)):
        assert [plan["objective"] for plan in result.summary["plans"]] == [2500, 2000]
        assert [plan.cycleways.length.sum() for plan in result.plans] == [100, 200]
        assert (len(result.blocks), len(result.plans[0].flows), result.blocks.crs.to_epsg()) == (12, 2, 32721)
        assert isinstance(result.problems, geopandas.GeoDataFrame) and result.plans[1].projects.length_m.sum() == 200
        assert list(result.zone_access.cost_m) == [300, 300] and list(result.plans[1].zone_access.cost_m) == [200, 200]


def test_faults_are_exceptions(town):
    assert ciclovias.run(town.write(), town.out, only="load") is None
    with pytest.raises(ciclovias.StudyError, match="no stage 'sleep'"):
        ciclovias.run(town.file, only="sleep")
    with pytest.raises(ciclovias.InputError, match=r"no summary\.json"):
        ciclovias.read(town.folder)


def interrupt_when(condition):
    threading.Thread(target=lambda: (wait_until(condition), _thread.interrupt_main()), daemon=True).start()


def test_ctrl_c_in_a_search_leaves_the_kernel_and_the_tables_sound(town, monkeypatch):
    town.zones(A=square(0, 0), B=square(200, 100))
    town.run(plan="budgets_km = [0.1]")
    searching = threading.Event()
    with monkeypatch.context() as endless:
        endless.setattr(Limits, "done", lambda limits, _: searching.set() if limits.seconds else 1)
        interrupt_when(searching.is_set)
        with pytest.raises(KeyboardInterrupt):
            ciclovias.run(town.write(plan="budgets_km = [0.25]\nseconds = 3600"), town.out)
    assert town.objective() == 4000
    assert ciclovias.run(town.write(plan="budgets_km = [0.3]"), town.out).summary["plans"][0]["objective"] == 3000


def test_ctrl_c_in_a_query_rolls_it_back(town):
    town.run().sql(
        "CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(3600); END';"
        "CREATE TRIGGER stall BEFORE INSERT ON blocks EXECUTE FUNCTION stall()"
    )
    interrupt_when(lambda: town.value("SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'"))
    with pytest.raises(KeyboardInterrupt):
        ciclovias.run(town.file, town.out, only="split")
    assert (town.lengths(), town.stale()) == ([100] * 12, {})


@pytest.mark.usefixtures("database")
def test_the_manuals_example(tmp_path, monkeypatch, capsys):
    from pipeline.commands.demo import demo  # noqa: PLC0415

    monkeypatch.chdir(tmp_path)
    demo(None)
    capsys.readouterr()
    page = (ROOT / "docs" / "python.md").read_text()
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(example, {})  # noqa: S102
    assert capsys.readouterr().out.splitlines()[0] == re.search(r"print\(.*# (.*)", example)[1]
    assert all(f"`{name}" in page for name in ciclovias.__all__)
