"""The workbook's assumptions, and the appraisal as formulas on them. They say what benefits.py does."""

from collections.abc import Mapping

from openpyxl import Workbook
from openpyxl.styles import PatternFill
from openpyxl.utils import get_column_letter, quote_sheetname
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation

from pipeline.outputs.benefits import (
    BUILD_UP_YEARS,
    RANGE,
    REFERENCE_MINUTES,
    RISK_REDUCTION,
    WEEKS_A_YEAR,
    Gains,
)
from pipeline.outputs.results import Results
from pipeline.outputs.worksheets import Column, Formula, Sheet
from pipeline.study.plausible import RANGES

_MOST_MONEY = 10**18

# What health's first years lack of their full present value.
_NOT_YET_BUILT_UP = "".join(
    f"-IF(years>={year},(1-{year}/{BUILD_UP_YEARS})/(1+discount)^{year},0)" for year in range(1, BUILD_UP_YEARS)
)
_FACTORS = {"pv_of_one": "PV(discount,years,-1)", "pv_of_health": f"pv_of_one{_NOT_YET_BUILT_UP}"}


def _hours(factor: str = "") -> str:
    return f"({{saving_m}}+{factor}elasticity*{{weighted_saving_m}}/2)/1000/speed_kmh*days_a_year"


def _ratio_at(factor: float) -> str:
    """Health and carbon grow in step with the elasticity, and time does not."""
    time = f"{_hours(f'{factor}*')}*N(value_of_hour)*pv_of_one"
    others = f"{factor}*SUM({{pv_health}},{{pv_carbon}})"
    return f'IF(ISNUMBER({{benefit_cost_ratio}}),({time}+{others})/{{pv_costs}},"")'


# A name in braces is that column's cell in the same row. Any other is a cell on the sheet of assumptions.
_FORMULAS = {
    "cost": 'IF(ISNUMBER(cost_per_km),{spent_m}/1000*cost_per_km,"")',
    "benefit_cost_ratio": 'IF(AND(ISNUMBER({pv_benefits}),N({pv_costs})>0),{pv_benefits}/{pv_costs},"")',
    **{f"benefit_cost_ratio_{end}": _ratio_at(factor) for end, factor in RANGE.items()},
    "new_trips": "elasticity*{relative_saving}",
    **{f"new_trips_{end}": f"{factor}*{{new_trips}}" for end, factor in RANGE.items()},
    "new_km": "elasticity*{relative_saving_m}/1000*days_a_year",
    "hours": _hours(),
    "deaths_avoided": f"{{new_km}}/speed_kmh*60/{WEEKS_A_YEAR}/{REFERENCE_MINUTES}*{RISK_REDUCTION}*mortality",
    "co2_t": "{new_km}*car_km_per_km*co2_kg_per_km/1000",
    "pv_time": 'IF(ISNUMBER(value_of_hour),{hours}*value_of_hour*pv_of_one,"")',
    "pv_health": 'IF(ISNUMBER(value_of_life),{deaths_avoided}*value_of_life*pv_of_health,"")',
    "pv_carbon": 'IF(ISNUMBER(value_of_tonne),{co2_t}*value_of_tonne*pv_of_one,"")',
    "pv_benefits": 'IF(COUNT({pv_time}:{pv_carbon})>0,SUM({pv_time}:{pv_carbon}),"")',
    "pv_costs": 'IF(ISNUMBER({cost}),{cost}*(1+upkeep*pv_of_one),"")',
}
_INPUTS = ("spent_m", *Gains._fields)
LIVE_COLUMNS = ("budget", "rank", "title", *_FORMULAS, *_INPUTS)


def add_assumptions(book: Workbook, results: Results) -> None:
    """A named cell for each assumption, which the planner may change."""
    appraiser = results.appraiser
    text = appraiser.phrases["workbook"]
    meanings = appraiser.phrases["assumption"] | text["derived"]
    columns = [Column(text["assumption"], width=72), Column(text["value"]), Column(text["setting"], width=20)]
    sheet = Sheet(book, text["assumptions"], (text["change_these"], appraiser.caveat), columns)

    def add(name: str, value: object, setting: str) -> str:
        """Add a row with a named cell, and give that cell's address."""
        address = f"$B${sheet.next_row}"
        book.defined_names[name] = DefinedName(name, attr_text=f"{quote_sheetname(sheet.cells.title)}!{address}")
        sheet.add([meanings[name], value, setting])
        return address.replace("$", "")

    assumptions = appraiser.assumed.settings() | {"cost_per_km": results.study.plan.cost_per_km}
    for name, value in assumptions.items():
        address = add(name, value, setting=name)
        cell = sheet.cells[address]
        cell.fill = PatternFill("solid", fgColor="FFF6CC")
        sheet.cells.add_data_validation(_guard(name, cell.coordinate, text))

    sheet.add([])
    for name, formula in _FACTORS.items():
        add(name, Formula(formula), "")


def _guard(name: str, address: str, text: Mapping[str, str]) -> DataValidation:
    """The spreadsheet refuses what the study file would, such as a discount of 3.5."""
    least, most = (RANGES[name].least, RANGES[name].most) if name in RANGES else (0, _MOST_MONEY)
    return DataValidation(
        type="whole" if name == "years" else "decimal",
        operator="between",
        formula1=str(least),
        formula2=str(most),
        allow_blank=True,
        showErrorMessage=True,
        error=text["out_of_range"].format(least=least, most=most) if name in RANGES else text["not_an_amount"],
        sqref=address,
    )


def add_live_rows(sheet: Sheet, results: Results, spent_m: Mapping[str, Mapping[int, float]]) -> None:
    """Each plan and then its projects, under LIVE_COLUMNS. `spent_m` is by folder and then by rank."""
    whole_plan = results.appraiser.phrases["workbook"]["whole_plan"]
    letters = {name: get_column_letter(number) for number, name in enumerate(LIVE_COLUMNS, 1)}

    def formulas() -> list[Formula]:
        cells = {name: f"{letter}{sheet.next_row}" for name, letter in letters.items()}
        return [Formula(formula.format(**cells)) for formula in _FORMULAS.values()]

    for plan in results.summary["plans"]:
        budget = results.words.budget(plan)
        projects = results.tables[plan["folder"]]["projects"]
        gains = results.appraiser.gains.get(plan["budget_km"], {})

        first = sheet.next_row + 1
        last = sheet.next_row + len(projects)
        totals = [Formula(f"SUM({letters[name]}{first}:{letters[name]}{last})") for name in Gains._fields]
        sums = totals if len(projects) else Gains()
        sheet.add([budget, None, whole_plan, *formulas(), plan["spent_m"], *sums], bold=True)

        for rank, title in zip(projects["rank"].tolist(), projects["title"], strict=True):
            inputs = [spent_m[plan["folder"]].get(rank, 0.0), *gains.get(rank, Gains())]
            sheet.add([budget, rank, title, *formulas(), *inputs])
