"""The loader's exceptions."""


class InputError(ValueError):
    """A file that cannot be used. The message names the file, the place and the remedy."""


class ChoiceError(InputError):
    """A file that holds several layers or tables, of which the study must name one."""

    def __init__(self, message: str, choices: list[str]) -> None:
        super().__init__(message)
        self.choices = choices
