"""A study that notes which of its settings are read, so that no step has to declare them."""

from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any, NamedTuple, cast

from pipeline.study.settings import Section, Study
from pipeline.words import _

_WHOLE = "setting"
_OUTLINE = "outline"
_SETTINGS_PACKAGE = "pipeline.study.settings"


class SettingRead(NamedTuple):
    """A place in the study, such as ("plan", "seconds").

    An `outline` is only whether a section is there, or how long a list of sections is.
    """

    place: tuple[str, ...]
    outline: bool

    @property
    def key(self) -> str:
        """Its name in a step's record."""
        return f"{_OUTLINE if self.outline else _WHOLE} {'.'.join(self.place)}"

    @classmethod
    def of_key(cls, key: str) -> "SettingRead | None":
        """The read that a key of a record stands for, if it is a setting's."""
        kind, _space, place = key.partition(" ")
        if kind not in {_WHOLE, _OUTLINE}:
            return None
        return cls(tuple(filter(None, place.split("."))), outline=kind == _OUTLINE)

    def state(self, study: Study, of_file: Callable[[Path], str]) -> object:
        """What the study holds there, as plain values. A path stands for its file's contents."""
        setting = self._found_in(study)
        if self.outline:
            return len(setting) if isinstance(setting, list) else setting is not None
        return _plain(setting, of_file)

    def name(self, study: Study) -> str:
        """What the user calls it."""
        setting: object = study
        tables: list[str] = []
        for part in self.place:
            if not isinstance(setting, Section) or part not in type(setting).model_fields:
                break
            setting = getattr(setting, part)
            if isinstance(setting, Path):
                return _("the file of [{section}]").format(section=".".join(tables))

            may_be_a_section = isinstance(setting, Section | None) or _holds_sections(setting) or self.outline
            if not may_be_a_section:
                return _key_name(part, tables) if tables else f"`{part}`"
            tables.append(part)

        # What is not given within a section is named as a key, though it may be a section itself.
        if setting is None and len(tables) > 1:
            return _key_name(tables[-1], tables[:-1])
        return _("the settings in [{section}]").format(section=".".join(tables)) if tables else _("the study file")

    def _found_in(self, study: Study) -> object:
        setting: object = study
        for part in self.place:
            if isinstance(setting, list):
                setting = setting[int(part)] if int(part) < len(setting) else None
            else:
                setting = getattr(setting, part, None)
        return setting


def watched(study: Study, note: Callable[[SettingRead], None]) -> Study:
    """A stand-in for the study, which calls `note` before it hands out any setting."""
    return cast("Study", _Watched(study, (), note))


class _Watched:
    """A property counts by its value, so a step that asks a narrow question depends on no more than the answer."""

    def __init__(self, section: Section, place: tuple[str, ...], note: Callable[[SettingRead], None]) -> None:
        self._section = section
        self._place = place
        self._note = note

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self._section)

    def __getattr__(self, name: str) -> object:
        kind = type(self._section)
        if name == "label":
            # A file's name for a message, on which no result depends.
            return getattr(self._section, name)
        if name == "model_fields":
            return kind.model_fields

        member = getattr(kind, name, None)
        if name in kind.model_fields or (isinstance(member, property) and not name.startswith("model_")):
            return self._handed_out(getattr(self._section, name), (*self._place, name))
        if isinstance(member, FunctionType) and member.__module__.startswith(_SETTINGS_PACKAGE):
            return MethodType(member, self)

        # One of pydantic's own methods, which may look at anything.
        self._note(SettingRead(self._place, outline=False))
        return getattr(self._section, name)

    def __iter__(self) -> Iterator[tuple[str, object]]:
        return ((name, getattr(self, name)) for name in type(self._section).model_fields)

    def model_dump(self, **options: Any) -> dict[str, Any]:  # noqa: ANN401
        """As pydantic's. It reads the settings that it is not told to leave out."""
        names = set(options.get("include") or type(self._section).model_fields)
        left_out = options.get("exclude")
        if isinstance(left_out, set):
            names -= left_out
        for name in names:
            self._note(SettingRead((*self._place, name), outline=False))
        return self._section.model_dump(**options)

    def _handed_out(self, setting: object, place: tuple[str, ...]) -> object:
        self._note(SettingRead(place, outline=isinstance(setting, Section) or _holds_sections(setting)))
        if isinstance(setting, Section):
            return _Watched(setting, place, self._note)
        if isinstance(setting, list) and _holds_sections(setting):
            return [_Watched(item, (*place, str(index)), self._note) for index, item in enumerate(setting)]
        return setting


def _key_name(key: str, tables: list[str]) -> str:
    return _("`{key}` in [{section}]").format(key=key, section=".".join(tables))


def _holds_sections(setting: object) -> bool:
    return isinstance(setting, list) and any(isinstance(item, Section) for item in setting)


def _plain(setting: object, of_file: Callable[[Path], str]) -> object:
    if isinstance(setting, Path):
        return of_file(setting)
    if isinstance(setting, Section):
        # Defaults are left out, so that a key which a later release adds changes nothing.
        fields = type(setting).model_fields
        return {name: _plain(value, of_file) for name, value in setting if value != fields[name].default}
    if isinstance(setting, list | tuple):
        return [_plain(item, of_file) for item in setting]
    return setting
