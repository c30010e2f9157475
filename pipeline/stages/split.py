"""split: streets into blocks and vertices. The method is in sql/split."""

from sqlalchemy import Connection

from pipeline.city.street_rules import street_traits
from pipeline.console import say
from pipeline.database.queries import execute, run_scripts
from pipeline.errors import StudyError
from pipeline.study.settings import Study


def split(db: Connection, study: Study) -> None:
    """Cut and mend the streets."""
    traits = street_traits(db, study)
    closed = traits.index[~traits["rideable"]].tolist()
    run_scripts(db, "split/*.sql", closed=closed, has_levels=study.streets.level is not None, **study.repair.settings())
    blocks, length_m = execute(db, "SELECT count(*), sum(length_m) FROM blocks WHERE rideable").one()
    if not blocks:
        raise StudyError(f"{study.streets.path} leaves no street to ride. Check its lines, `keep` and the rules.")
    say(f"  {blocks:,} blocks to ride, {length_m / 1000:,.1f} km")
