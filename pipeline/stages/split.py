"""split: streets into blocks and vertices. The method is in sql/split."""

from pipeline.console import say
from pipeline.errors import StudyError
from pipeline.street_rules import StreetAttributes
from pipeline.workspace import Workspace


def split(workspace: Workspace) -> None:
    """Cut and mend the streets."""
    study, store = workspace.study, workspace.store
    streets = StreetAttributes(store, study.streets)
    closed = streets.ids[streets.ruled("rideable", 1) == 0]
    variables = {"closed": "{" + ",".join(map(str, closed)) + "}", "has_levels": study.streets.level is not None}
    store.run_folder("split", study.repair.settings() | variables)
    blocks, length_m = store.query("SELECT count(*), sum(length_m) FROM blocks WHERE rideable")[0]
    if not blocks:
        raise StudyError(f"{study.streets.path} leaves no street to ride. Check its lines, `keep` and the rules.")
    say(f"  {blocks:,} blocks to ride, {length_m / 1000:,.1f} km")
