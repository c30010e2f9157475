"""A study file in the making: its lines by section, with the reason for each guess."""

import json
import os
from dataclasses import dataclass, field, replace
from pathlib import Path

from gis_loader.errors import ChoiceError
from gis_loader.layers import Layer, LayerSource, read_layer
from gis_loader.values import sample
from pipeline.console import say
from pipeline.errors import StudyError

_ORDER = ("", "streets", "streets.osm", "boundary", "zones", "trips", "repair", "demand", "plan")


@dataclass
class Proposal:
    """`file` is where it will be written. `crs` is for files that lack one."""

    file: Path
    crs: str | None = None
    sections: dict[str, list[str]] = field(default_factory=dict)

    def note(self, section: str, *lines: str) -> None:
        """Add lines as they are."""
        self.sections.setdefault(section, []).extend(lines)

    def set(self, section: str, key: str, value: object, remark: str = "") -> None:
        """Add a setting."""
        if isinstance(value, Path):
            value = os.path.relpath(value.resolve(), self.file.resolve().parent)
        # JSON's strings, numbers and lists are TOML's too.
        self.note(section, f"{key} = {json.dumps(value, ensure_ascii=False)}" + (f"    # {remark}" if remark else ""))

    def guess(self, section: str, key: str, value: object, reason: str) -> None:
        """Add a setting that the user should check, and say so."""
        say(f"Guessed {key} = {list(value) if isinstance(value, tuple) else value!r}: {reason}.")
        self.set(section, key, value, f"guessed: {reason}")

    def open_layer(self, section: str, path: Path, *dimensions: int) -> Layer:
        """Add a layer, and give it. Of several in one file, it is the largest of the right kind."""
        self.set(section, "path", path)
        source = LayerSource(path)
        try:
            layer = read_layer(source)
        except ChoiceError as several:
            layers = {name: read_layer(replace(source, layer=name)) for name in several.choices}
            chosen = max(
                layers,
                key=lambda name: ([layers[name].count(kind) > 0 for kind in dimensions], len(layers[name].features)),
            )
            self.guess(section, "layer", chosen, f"the likeliest of {sample(layers)}")
            source, layer = replace(source, layer=chosen), layers[chosen]
        layer.expect(section, *dimensions)
        if layer.crs is not None:
            return layer
        if self.crs is None:
            raise StudyError(
                f"{path} does not say its coordinate system (a shapefile's .prj). Give it, such as --crs EPSG:32721."
            )
        self.set(section, "crs", self.crs)
        return read_layer(replace(source, crs=self.crs))

    def text(self) -> str:
        """The file."""
        parts = [
            "\n".join([f"[{name}]"] * bool(name) + self.sections[name]) for name in _ORDER if name in self.sections
        ]
        return "\n\n".join(parts) + "\n"
