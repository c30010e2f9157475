"""CSV files that a spreadsheet cannot mistake for formulas."""

import re
from pathlib import Path

import pandas as pd

_FORMULA = re.compile(r"^(?=[=@\t\r]|[-+](?![0-9.]+$))")
# Enough for the objective to be recomputed from the files, without the noise of binary fractions.
SIGNIFICANT_DIGITS = 12


def write_csv(path: Path, rows: pd.DataFrame) -> None:
    """Write a table. Text that would start a formula gets an apostrophe before it."""
    rows = pd.DataFrame(rows)
    accented = not all(str(name).isascii() for name in rows)
    for name in rows.select_dtypes(["object", "string"]):
        texts = [cell for cell in rows[name].unique() if isinstance(cell, str)]
        accented |= not all(map(str.isascii, texts))
        rows[name] = rows[name].replace({text: f"'{text}" for text in texts if _FORMULA.match(text)})
    # Excel takes a file for UTF-8 only if it bears the mark.
    encoding = "utf-8-sig" if accented else "utf-8"
    rows.to_csv(path, index=False, encoding=encoding, lineterminator="\r\n", float_format=f"%.{SIGNIFICANT_DIGITS}g")
