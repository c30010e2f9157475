"""The step of load that reads the riders counted on the street."""

import numpy as np
import shapely
from sqlalchemy import Connection

from gis_loader.geometries import POINTS
from gis_loader.tables.features import is_table
from gis_loader.tables.people import read_people
from pipeline.database.records import Facts
from pipeline.database.tables import replace_rows
from pipeline.stages.load import place_on_streets, store_features
from pipeline.study.settings import Study
from pipeline.study.sources import read


def load_counts(db: Connection, study: Study) -> Facts:
    """Load one row for each counting site, if the study names any."""
    section = study.counts
    if section is None:
        replace_rows(db, "counts", None)
        return {}
    layer = read(section)
    layer.expect("[counts]", POINTS)
    riders = read_people(layer.column(section.count), typed=not is_table(layer.path))

    sites = place_on_streets(db, layer).rename(columns={"feature": "site"})
    sites["geom"] = shapely.centroid(sites["geom"].to_numpy())
    sites["name"] = layer.column(section.name) if section.name else ""
    faults = [sites["geom"].isna(), riders.unknown | np.isnan(riders.counts), riders.counts == 0]
    sites["problem"] = np.select(faults, np.array(["count_no_position", "count_blank", "count_dead"], object), None)
    sites["count"] = np.where(sites["problem"].isna(), riders.counts, np.nan)
    store_features(db, "counts", sites)
    return {}
