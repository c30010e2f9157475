import shutil
import subprocess

import openpyxl
import pytest
from support.appraisal import PLAN, one_road
from support.processes import need


def rows_of(sheet):
    headings, *rows = sheet.iter_rows(min_row=3, values_only=True)
    return [dict(zip(headings, row, strict=True)) for row in rows]


def test_the_workbook_recalculates_to_the_same_figures(town, tmp_path):
    one_road(town, west="=1+1", east="Bell\x07 #N/A").run(plan=PLAN.replace("[1.5]", "[0, 1.5]"))
    original = shutil.copy(town.out / f"{town.name}.xlsx", tmp_path / "original.xlsx")
    book = openpyxl.load_workbook(original)
    plan = town.summary()["plans"][1]

    assert rows_of(book["Budgets"])[1]["Benefit-cost ratio"] == pytest.approx(plan["benefit_cost_ratio"])
    streets = {row["Street"]: row["Length (m)"] for row in rows_of(book["Streets"])}
    assert streets == pytest.approx({"=1+1": 1000, "Bell  #N/A": 500})
    assert all(cell.data_type != "f" for name in ("Projects", "Streets") for row in book[name] for cell in row)

    changes = {"value_of_hour": None, "value_of_tonne": 1000, "years": 3, "discount": 0, "elasticity": 0.5}
    for _, value, setting in book["Assumptions"].iter_rows(min_row=4):
        value.value = changes.get(setting.value, value.value)
    book.save(tmp_path / "changed.xlsx")

    need("LibreOffice", shutil.which("soffice"))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "calculated"]
    subprocess.run([*convert, original, tmp_path / "changed.xlsx"], check=True, capture_output=True)
    same, changed = (
        openpyxl.load_workbook(tmp_path / "calculated" / name, data_only=True)
        for name in ("original.xlsx", "changed.xlsx")
    )

    nothing, *live = rows_of(same["Appraisal"])
    stated = [rows_of(same["Budgets"])[1], *rows_of(same["Projects"])]
    assert (nothing["New trips a day"], nothing["Benefit-cost ratio"] or None) == (0, None)
    for found, expected in zip(live, stated, strict=True):
        shared = found.keys() & expected.keys()
        assert len(shared) >= 16
        assert {name: found[name] for name in shared} == pytest.approx({name: expected[name] for name in shared})
    assert rows_of(same["Streets"])[0]["Street"] == "=1+1"

    deaths = 9500 / 10 * 60 / 52 / 100 * 0.1 * 0.0025
    benefits = deaths * 1e6 * (0.2 + 0.4 + 0.6) + 0.60515 / 2 * 1000 * 3
    whole = rows_of(changed["Appraisal"])[1]
    assert whole["Benefit-cost ratio"] == pytest.approx(benefits / (150_000 * 1.03))
    assert whole["Benefit-cost ratio, high"] == pytest.approx(2 * whole["Benefit-cost ratio"])
