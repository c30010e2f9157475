"""The workbook: budgets, projects and their streets as the program found them, and an appraisal to try values on."""

from collections.abc import Iterable, Mapping, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook

from pipeline.outputs.benefits import RANGE
from pipeline.outputs.layers import Layer
from pipeline.outputs.live_appraisal import LIVE_COLUMNS, add_assumptions, add_live_rows
from pipeline.outputs.results import Results
from pipeline.outputs.works import TINY_M, treatment_label
from pipeline.outputs.worksheets import TEXT_WIDTH, Column, Sheet

Row = Mapping[Any, Any]

_OF_PLANS = ("budget", "built_m", "spent_m", "cost", "projects", "cost_saved", "share_on_cycleway", "low_stress_share")
_OF_PROJECTS = ("budget", "rank", "title", "phase", "works", "length_m", "trips", "cost", "paid", "streets")
_OF_STREETS = ("budget", "rank", "title", "name", "treatment", "length_m", "trips", "spent_m", "cost")
_USUAL_WIDTH = 16
_WIDTHS = {"rank": 10, "phase": 8, "name": 32} | dict.fromkeys(("title", "works", "streets"), TEXT_WIDTH)
_SHOWN_AS = {
    **dict.fromkeys(("cost_saved", "share_on_cycleway", "low_stress_share"), "0.0%"),
    **dict.fromkeys(("new_trips", "co2_t", "trips", "relative_saving"), "#,##0.0"),
    "deaths_avoided": "0.0000",
    "benefit_cost_ratio": "0.00",
}
_MONEY = ("cost", "paid", "pv_time", "pv_health", "pv_carbon", "pv_benefits", "pv_costs")
# A kilometre that costs less than this is priced in thousands or millions, so amounts keep their decimals.
_WHOLE_MONEY_FROM = 10_000


def write_workbook(results: Results, path: Path) -> None:
    """Write it, unless the study has no plan."""
    plans = results.summary["plans"]
    if not plans:
        return

    book = Workbook()
    book.remove(book.worksheets[0])
    book.properties.creator = "ciclovias"
    streets = {plan["folder"]: _streets(results.plans[plan["folder"]], results) for plan in plans}
    benefits = [name for name in plans[0]["appraisal"] if name not in {"basis", "projects"}]

    budgets = [plan["appraisal"] | plan | {"budget": results.words.budget(plan)} for plan in plans]
    sheet = _add_table(book, results, "budgets", [*_OF_PLANS, *benefits], budgets)
    warnings = [warning["message"] for warning in results.summary["warnings"]]
    sheet.add([])
    for note in results.summary["appraisal"]["notes"] + warnings:
        sheet.add([note.replace("`", "")])

    projects = [row for plan in plans for row in _project_rows(results, plan)]
    _add_table(book, results, "projects", [*_OF_PROJECTS, *benefits], projects)

    street_rows = [row for plan in plans for row in _street_rows(results, plan, streets[plan["folder"]])]
    _add_table(book, results, "streets", _OF_STREETS, street_rows)

    spent_m = {folder: table.groupby("rank")["spent_m"].sum().to_dict() for folder, table in streets.items()}
    add_live_rows(_new_sheet(book, results, "appraisal", LIVE_COLUMNS), results, spent_m)
    add_assumptions(book, results)

    # In one write, so that a full disk leaves no half-closed archive to complain later.
    content = BytesIO()
    book.save(content)
    path.write_bytes(content.getvalue())


def _add_table(book: Workbook, results: Results, subject: str, names: Iterable[str], rows: Sequence[Row]) -> Sheet:
    """A sheet with those of the columns that some row has."""
    known = [name for name in names if not rows or any(row.get(name) is not None for row in rows)]
    sheet = _new_sheet(book, results, subject, known)
    for row in rows:
        sheet.add(map(row.get, known))
    return sheet


def _new_sheet(book: Workbook, results: Results, subject: str, names: Iterable[str]) -> Sheet:
    text = results.appraiser.phrases["workbook"]
    notes = text["about"][subject], results.appraiser.caveat
    return Sheet(book, text[subject], notes, [_column(name, results) for name in names])


def _column(name: str, results: Results) -> Column:
    text = results.appraiser.phrases["workbook"]
    end = next((end for end in RANGE if name.endswith(f"_{end}")), None)
    figure = name.removesuffix(f"_{end}")
    heading = (text["column"] | results.appraiser.labels)[figure]
    shown_as = _SHOWN_AS.get(figure, "#,##0")

    plan = results.study.plan
    if figure in _MONEY and plan.currency:
        heading += f" ({plan.currency})"
    if figure in _MONEY and plan.cost_per_km and plan.cost_per_km < _WHOLE_MONEY_FROM:
        shown_as = "#,##0.000"
    if end:
        heading += f", {text[end]}"
    return Column(heading, shown_as, _WIDTHS.get(name, _USUAL_WIDTH))


def _project_rows(results: Results, plan: Row) -> list[Row]:
    projects = results.plans[plan["folder"]]["projects"].features
    listed = results.tables[plan["folder"]]["projects"].assign(budget=results.words.budget(plan))
    # The table's money is rounded, and its unit may be millions.
    cost_per_km = results.study.plan.cost_per_km
    if cost_per_km:
        listed["cost"] = projects["cost"]
        listed["paid"] = projects["paid_m"] / 1000 * cost_per_km if "paid_m" in projects else None
    return list(listed.to_dict("records"))


def _streets(layers: Mapping[str, Layer], results: Results) -> pd.DataFrame:
    """What each project builds on each street, by treatment. `trips` is the mean along it."""
    blocks = pd.DataFrame(layers["cycleways"].features)
    labels = [treatment_label(name, results.words) for name in blocks["treatment"]]
    works = [blocks.assign(treatment=labels, weight=blocks["length_m"] + TINY_M)]

    if "crossings" in layers and len(layers["crossings"].features):
        crossings = pd.DataFrame(layers["crossings"].features)
        label = results.appraiser.phrases["workbook"]["crossing"]
        works.append(crossings.assign(treatment=label, length_m=0, weight=1))

    rows = pd.concat(works).rename(columns={"project": "rank"})
    rows["name"] = rows["name"].fillna("").replace("", results.words.report["unnamed"])
    rows["trips"] *= rows["weight"]
    summed = [name for name in ("length_m", "trips", "weight", "spent_m", "cost") if name in rows]
    totals = rows.groupby(["rank", "name", "treatment"], as_index=False)[summed].sum()
    totals["trips"] /= totals["weight"]
    return totals.sort_values(["rank", "length_m"], ascending=[True, False], kind="stable")


def _street_rows(results: Results, plan: Row, streets: pd.DataFrame) -> list[Row]:
    titles = results.tables[plan["folder"]]["projects"].set_index("rank")["title"]
    titled = streets.assign(budget=results.words.budget(plan), title=streets["rank"].map(titles))
    return list(titled.to_dict("records"))
