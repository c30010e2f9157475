"""The loader's exceptions."""

from translation import _


class InputError(ValueError):
    """A file that cannot be used. The message names the file, the place and the remedy.

    `before_study` is the message for a user who has no study file yet, and so cannot be told to change a setting.
    """

    def __init__(self, message: str, *, before_study: str | None = None) -> None:
        super().__init__(message)
        self.before_study = before_study or message


class ChoiceError(InputError):
    """A file that holds several layers or tables, of which the study must name one."""

    def __init__(self, message: str, choices: list[str], *, before_study: str | None = None) -> None:
        super().__init__(message, before_study=before_study)
        self.choices = choices


def crs_error(fault: str, remedy: str) -> InputError:
    """The error for a wrong coordinate system. Both parts are whole sentences, and the remedy names the `crs`."""
    without_study = _("Save it again with its true coordinate system, or with none and give --crs.")
    return InputError(f"{fault} {remedy}", before_study=f"{fault} {without_study}")


def wrong_layer_error(fault: str, remedy: str) -> InputError:
    """The error for a layer of the wrong kind. Both parts are whole sentences, and the remedy names the `path`."""
    without_study = _("Check the files and their order: ciclovias init STREETS ZONES TRIPS.")
    return InputError(f"{fault} {remedy}", before_study=f"{fault} {without_study}")
