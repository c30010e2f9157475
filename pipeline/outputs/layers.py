"""The unit in which results are exported."""

from dataclasses import dataclass

from geopandas import GeoDataFrame


@dataclass(frozen=True)
class Layer:
    """Features, with their geometries in `geom` and in metres. `folder` is that of a plan, if it belongs to one."""

    kind: str
    geometry_type: str
    features: GeoDataFrame
    folder: str = ""

    @property
    def table(self) -> str:
        """Its name in the GeoPackage."""
        return f"{self.kind}_{self.folder.replace('.', '_')}" if self.folder else self.kind

    @property
    def qgis_id(self) -> str:
        """Its identifier in the QGIS project, which is the same in every run."""
        return f"ciclovias_{self.table}"
