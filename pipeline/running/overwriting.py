"""No command writes over a file that it reads."""

from collections.abc import Iterable
from pathlib import Path

from pipeline.errors import StudyError
from pipeline.running.output_folder import files_read


def refuse_to_overwrite(outputs: Iterable[Path], inputs: Iterable[Path], remedy: str) -> None:
    """Raise if an output is an input or a part of one, under whatever name or link."""
    read = files_read(inputs)
    for output in outputs:
        if output.exists() and any(output.samefile(file) for file in read):
            raise StudyError(f"{output} is an input, and would be overwritten. {remedy}")
