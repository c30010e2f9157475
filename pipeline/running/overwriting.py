"""No command writes over a file that it reads."""

from collections.abc import Iterable
from pathlib import Path

from pipeline.errors import StudyError
from pipeline.running.layer_files import files_read
from pipeline.words import _


def refuse_to_overwrite(outputs: Iterable[Path], inputs: Iterable[Path], remedy: str) -> None:
    """Raise if an output is an input or a part of one, under whatever name. `remedy` ends the message."""
    read = files_read(inputs)
    for output in outputs:
        if output.exists() and any(output.samefile(file) for file in read):
            message = _("{file} is an input, and would be overwritten. {remedy}")
            raise StudyError(message.format(file=output, remedy=remedy))
