"""Dates as people and programs write them. The cells of one column decide together what 03/04/2021 means."""

import re
from collections.abc import Sequence

import pandas as pd

from gis_loader.values import as_text

# A date, perhaps after its weekday and before its time.
_MOMENT = re.compile(
    r"(?:[^\W\d]+\.?,? )?(?P<day>\d{1,4}[-/. ](?:\d{1,2}|[A-Za-z]{3})[-/. ]\d{1,4}|(?:19|20)\d{6})"
    r"(?:,?[T ](?P<time>.*))?"
)
# A spreadsheet counts days from this one. Those of five digits from 30,000 to 59,999 lie between 1982 and 2064.
_SPREADSHEET_DAY_ZERO = "1899-12-30"
_SERIAL = re.compile(r"[345]\d{4}")
_FORMATS = ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%d-%b-%Y", "%d-%b-%y", "%Y%m%d")
_SAMPLED_CELLS = 200


def read_dates(cells: Sequence[object]) -> pd.DataFrame:
    """Each cell's `day`, or NaT, and its `time` as it is written."""
    found = [_MOMENT.fullmatch(as_text(cell)) for cell in cells]
    written = pd.Series([match["day"] if match else "" for match in found], dtype=object)
    distinct = written.unique()
    dashed = pd.Series([re.sub(r"[/. ]", "-", day) for day in distinct], distinct, dtype=object)

    in_each_format = (pd.to_datetime(dashed, format=form, errors="coerce") for form in _FORMATS)
    days = min(in_each_format, key=_misfit)
    if days.isna().all():
        return pd.DataFrame({"day": _serial_days(cells), "time": ""})

    times = [(match and match["time"]) or "" for match in found]
    return pd.DataFrame({"day": days.reindex(written).to_numpy(), "time": times})


def holds_dates(cells: Sequence[object]) -> bool:
    """Whether most of the first cells that are filled are dates."""
    filled = [cell for cell in cells if cell != ""][:_SAMPLED_CELLS]
    if not any(_MOMENT.fullmatch(as_text(cell)) for cell in filled):
        return False
    return bool(read_dates(filled)["day"].count() > len(filled) / 2)


def _serial_days(cells: Sequence[object]) -> pd.Series:
    """Dates that a spreadsheet has left as its own numbers of days."""
    serials = [float(text) if _SERIAL.fullmatch(text) else float("nan") for text in map(as_text, cells)]
    return pd.Series(pd.to_datetime(serials, unit="D", origin=_SPREADSHEET_DAY_ZERO))


def _misfit(days: pd.Series) -> tuple[int, pd.Timedelta]:
    """The right format reads the most cells. Of two that read them all, it keeps the days closer together."""
    unread = int(days.isna().sum())
    span = days.max() - days.min() if days.count() else pd.Timedelta(0)
    return unread, span
