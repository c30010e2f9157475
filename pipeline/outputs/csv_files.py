"""CSV files that a spreadsheet cannot mistake for formulas."""

import csv
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

_FORMULA = re.compile(r"[=@\t\r]|[-+](?![0-9.]+$)")


def write_csv(path: Path, columns: Mapping[str, Iterable[object]]) -> None:
    """Write columns. Text that would start a formula gets an apostrophe before it."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        for row in zip(*columns.values(), strict=True):
            writer.writerow(f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row)
