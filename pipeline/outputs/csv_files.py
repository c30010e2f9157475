"""CSV files that a spreadsheet cannot mistake for formulas."""

import re
from pathlib import Path

import pandas as pd

# The start of a text that a spreadsheet would calculate. A plain number with a sign is not one.
_FORMULA = re.compile(r"^(?=[=@\t\r]|[-+](?![0-9.]+$))")
# Enough for the objective to be recomputed from the files, without the noise of binary fractions.
SIGNIFICANT_DIGITS = 12


def write_csv(path: Path, rows: pd.DataFrame) -> None:
    """Write a table. Text that would start a formula gets an apostrophe before it."""
    table = pd.DataFrame(rows)
    is_ascii = all(str(name).isascii() for name in table)

    for name in table.select_dtypes(["object", "string"]):
        texts = [cell for cell in table[name].unique() if isinstance(cell, str)]
        is_ascii = is_ascii and all(map(str.isascii, texts))
        table[name] = table[name].replace({text: f"'{text}" for text in texts if _FORMULA.match(text)})

    # Excel takes a file for UTF-8 only if it bears the mark.
    encoding = "utf-8" if is_ascii else "utf-8-sig"
    table.to_csv(path, index=False, encoding=encoding, lineterminator="\r\n", float_format=f"%.{SIGNIFICANT_DIGITS}g")
