"""What all sections of a study share."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)
from pydantic_core import PydanticUndefined

from gis_loader.values import Value
from pipeline.words import _

LONGEST_NAME = 100
# The name of the one treatment of a study that lists no [[treatments]].
CYCLEWAY = "cycleway"
# The name that the outputs give to what is built on a line of [candidates].
NEW_LINK = "new_link"
_RASTER_FILES = {".tif", ".tiff", ".vrt", ".asc", ".img"}


def setting(description: str, *, default: object = PydanticUndefined, unit: str = "") -> Any:  # noqa: ANN401
    """Declare a key of the study file. The manual's reference is generated from these declarations.

    Args:
        description: What the key means, in full sentences for a planner. It may use Markdown.
        default: The value when the key is left out. With no default, the key is required.
        unit: The unit of a number, such as "m". A key that has no unit leaves it empty.

    """
    return Field(default=default, description=description, json_schema_extra={"unit": unit})


def is_raster(path: Path) -> bool:
    """Whether a file's name ends as a raster's does."""
    return path.suffix.lower() in _RASTER_FILES


def _beside_the_study(path: Path, info: ValidationInfo) -> Path:
    """Make a path absolute, taking a relative one to start at the study file's folder."""
    folder: Path = (info.context or {}).get("folder", Path())
    with_slashes = Path(str(path).replace("\\", "/"))
    try:
        return (folder / with_slashes.expanduser()).resolve()
    except RuntimeError as error:
        # An unknown user after "~", or a loop of symbolic links. pydantic reports only a ValueError.
        raise ValueError(str(error)) from None


def as_list(value: object) -> object:
    """Wrap a single value in a list, so that one value may be written without brackets."""
    return value if isinstance(value, list) else [value]


def lower_case(value: object) -> object:
    """Put text in lower case, so that a choice may be written in any case."""
    return value.strip().lower() if isinstance(value, str) else value


def _number_as_name(name: object) -> object:
    """Let a column such as 2018 be named without quotes. A bool is an int too, and is no name."""
    return str(name) if type(name) is int else name


StudyPath = Annotated[Path, AfterValidator(_beside_the_study)]
Values = Annotated[list[Value], BeforeValidator(as_list)]
Column = Annotated[str, BeforeValidator(_number_as_name)]
Columns = Annotated[list[Column], BeforeValidator(as_list), Field(min_length=1)]
# One end of a trip: a column of zones, or two columns of coordinates.
End = Column | Annotated[list[Column], Field(min_length=2, max_length=2)]
# A filter: for each column, the values that a row may have in it.
Where = dict[str, Values]

Amount = Annotated[float, Field(ge=0, le=1e9, strict=True)]
Positive = Annotated[float, Field(gt=0, le=1e9, strict=True)]
Factor = Annotated[float, Field(ge=1, le=1000, strict=True)]
Money = Annotated[float, Field(ge=0, le=1e18, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Count = Annotated[int, Field(ge=1, strict=True)]
Seed = Annotated[int, Field(ge=0, strict=True)]
Year = Annotated[int, Field(ge=1900, le=2100)]
Stress = Annotated[int, Field(ge=1, le=4, strict=True)]


class Section(BaseModel):
    """A table of the study file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def settings(self, *names: str) -> dict[str, Any]:
        """The named settings as plain values, or all of them if none is named."""
        return self.model_dump(mode="json", include=set(names) or None)

    def changed(self, *names: str) -> dict[str, Any] | None:
        """Those of the named settings that differ from their defaults, or None if none does."""
        return self.model_dump(mode="json", include=set(names), exclude_defaults=True) or None


class LayerFile(Section):
    """Every section that reads a map layer takes these keys."""

    path: StudyPath = setting(
        "The file. It may be any vector format that GDAL reads, zipped or not; GeoParquet, with the extra `parquet`; "
        "a table with WKT or coordinates; or a bike-share system's GBFS `station_information.json`."
    )
    layer: str | None = setting("The layer or sheet to read, if the file has several.", default=None)
    crs: str | int | None = setting(
        'The coordinate system, such as `"EPSG:32721"`, if the file does not state it or states it wrongly.',
        default=None,
    )
    encoding: str | None = setting(
        'The text encoding, such as `"windows-1252"`, if accented names come out wrong.', default=None
    )
    keep: Where = setting("A filter. Only the features that match it are read.", default={})
    x: str | None = setting(
        "For a table, the column of longitudes or eastings, if its name does not show that.", default=None
    )
    y: str | None = setting("For a table, the column of latitudes or northings.", default=None)

    @property
    def label(self) -> Path:
        """The path, for a message. A step that reads `path` depends on the file; one that reads this does not."""
        return self.path

    @model_validator(mode="after")
    def _both_axes(self) -> Self:
        if bool(self.x) != bool(self.y):
            raise ValueError(_("a table is placed by both `x` and `y`"))
        return self
