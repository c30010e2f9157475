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

from gis_loader.values import Value

LONGEST_NAME = 100
# The names of the one treatment of a study that lists none, and of what is built on a line of [candidates].
CYCLEWAY, NEW_LINK = "cycleway", "new_link"
_RASTER_FILES = {".tif", ".tiff", ".vrt", ".asc", ".img"}


def is_raster(path: Path) -> bool:
    """Whether a file is named as a raster."""
    return path.suffix.lower() in _RASTER_FILES


def _beside_the_study(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    try:
        return (folder / Path(str(path).replace("\\", "/")).expanduser()).resolve()
    except RuntimeError as error:
        raise ValueError(str(error)) from None


def as_list(value: object) -> object:
    """One value may be written without brackets."""
    return value if isinstance(value, list) else [value]


def lower_case(value: object) -> object:
    """A choice may be written in any case."""
    return value.strip().lower() if isinstance(value, str) else value


StudyPath = Annotated[Path, AfterValidator(_beside_the_study)]
Values = Annotated[list[Value], BeforeValidator(as_list)]
Column = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
Columns = Annotated[list[Column], BeforeValidator(as_list), Field(min_length=1)]
End = Column | Annotated[list[Column], Field(min_length=2, max_length=2)]
Where = dict[str, Values]
Amount = Annotated[float, Field(ge=0, le=1e9, strict=True)]
Positive = Annotated[float, Field(gt=0, le=1e9, strict=True)]
Factor = Annotated[float, Field(ge=1, le=1000, strict=True)]
Money = Annotated[float, Field(ge=0, le=1e18, strict=True)]
Count = Annotated[int, Field(ge=1, strict=True)]
Year = Annotated[int, Field(ge=1900, le=2100)]
Stress = Annotated[int, Field(ge=1, le=4, strict=True)]


class Section(BaseModel):
    """A table of the study file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def settings(self, *names: str) -> dict[str, Any]:
        """Some settings, or all, as plain values."""
        return self.model_dump(mode="json", include=set(names) or None)

    def changed(self, *names: str) -> dict[str, Any] | None:
        """Those of some settings that are not at their defaults, if any."""
        return self.model_dump(mode="json", include=set(names), exclude_defaults=True) or None


class LayerFile(Section):
    """How to read a map layer."""

    path: StudyPath
    layer: str | None = None
    crs: str | int | None = None
    encoding: str | None = None
    keep: Where = {}
    x: str | None = None
    y: str | None = None

    @property
    def label(self) -> Path:
        """The path, for a message. A step that reads `path` depends on the file; one that reads this does not."""
        return self.path

    @model_validator(mode="after")
    def _both_axes(self) -> Self:
        if bool(self.x) != bool(self.y):
            raise ValueError("a table is placed by both `x` and `y`")
        return self
