"""The report's first screen, appraisal, access, chart of spending and sheets, on a town worked by hand."""

import re

import numpy as np
import pytest
from selenium.webdriver.common.by import By
from support.browser import chromium, printed_pages
from support.towns import Town, line, square, write_layer

from pipeline.commands.run import run
from pipeline.outputs.spending import Spending, advice
from pipeline.words import Words

HOSTILE = "Sur </dialog><img src=x onerror=alert(1)> $\\frac {0}"
MONEY = 'budgets_km = [1.01, 2.01]\ncost_per_km = 10_000\ncurrency = "$"'
VALUES = "[appraisal]\nvalue_of_hour = 1\nyears = 10\ndiscount = 0\ndays_a_year = 280"
LAPTOP = {"width": 1366, "height": 660, "deviceScaleFactor": 1, "mobile": False}


def two_roads(folder, **sections):
    """Two roads of 1 km, with 600 and 60 trips. A cycleway halves the cost of either, so it adds half their trips.

    The first saves (600 + 300 / 2) * 1 km / 14 km/h * 280 days = 15,000 hours a year, and the second 1,500.
    Over ten years they are worth 150,000 and 15,000. The range is 135,000 to 180,000 for the first.
    """
    town = Town(folder)
    lines = [line((0, 0), (1000, 0)), line((0, 900), (1000, 900)), line((0, 0), (0, 900))]
    town.streets(lines, name=[HOSTILE, "Norte", "Oeste"])
    corners = [square(0, 0), square(1000, 0), square(0, 900), square(1000, 900)]
    write_layer(folder / "zones.gpkg", corners, zone=["A", "B", "C", HOSTILE], need=[1, 1, 1.01, 1.01])
    town.trips(("A", "B", 600), ("C", HOSTILE, 60))
    plan = f"penalty = 2\n{sections.pop('plan', MONEY)}"
    town.write(**{"plan": plan, "more": VALUES, "trips": "days = 1", "zones": 'priority = "need"'} | sections)
    return town


@pytest.mark.slow
@pytest.mark.usefixtures("database")
def test_a_councillor_reads_it_in_spanish_and_prints_a_sheet(tmp_path, capsys):
    town = two_roads(tmp_path, top='language = "es"', plan=MONEY.replace("10_000", "50_000"))
    run(town.file, town.out)
    printed = capsys.readouterr().out
    assert "1,01 km: Viajes nuevos por día: 300 (de 150 a 600). Relación beneficio-costo: 3,00 (de 2,70" in printed
    assert "El 91 % de los viajes tiene una ruta de bajo estrés" in printed and f"{town.name}.xlsx" in printed
    assert (town.out / "spending.png").read_bytes().startswith(b"\x89PNG")

    with chromium() as browser:
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", LAPTOP)
        browser.get((town.out / "report.html").as_uri())

        def shown(selector):
            return [part for part in browser.find_elements(By.CSS_SELECTOR, selector) if part.is_displayed()]

        def texts(selector):
            return [part.text for part in shown(selector)]

        assert texts(".tile strong") == ["1,0 km en 1 proyecto", "50.000 $", "+300 viajes", "91 % de los viajes"]
        assert "del 0 % al 91 %. En las zonas prioritarias, del 0 % al 0 %" in texts(".tile")[3]
        assert [answer.split()[0] for answer in texts(".trust li")] == ["¿Coincide", "¿Otra", "¿Podría"]
        for part in shown(".tile, .trust, #map, .warnings"):
            assert part.rect["y"] + part.rect["height"] <= LAPTOP["height"]

        assert "Valor actual de los beneficios 150.000 $ de 135.000 a 180.000" in texts("#appraisal tr")
        assert "Se valoran en dinero: tiempo." in texts("#appraisal .note")[0]
        assert texts("#spending td:last-child") == ["3,00", "0,30"]
        assert "el de 1,01 km deja el mayor" in texts("#spending p")[0]
        assert "50.000 $, tras el proyecto 1" in texts("#spending p")[0]
        assert texts("#access tr")[2:4] == [
            "Zonas prioritarias 0,0 % 0,0 % 100,0 %",
            "Demás zonas 0,0 % 100,0 % 100,0 %",
        ]

        browser.find_element(By.CSS_SELECTOR, "[data-show='1']").click()
        for view, share in ((2, "0"), (1, "100")):
            titles = browser.find_elements(By.CSS_SELECTOR, f"[data-zones='{view}'] title")
            assert f"{HOSTILE}: {share}\xa0%" in [title.get_attribute("textContent") for title in titles]

        with_two_sheets = printed_pages(browser)
        browser.execute_script("document.querySelector('[data-sheet=sheet-1-1]').click()")
        (sheet,) = texts(".sheet")
        assert HOSTILE in sheet and "1,0 km de ciclovía 50.000 $" in sheet and "No se probó" in sheet
        assert "Viajes nuevos por día 300 de 150 a 600" in sheet and "cubren su costo en todo el rango" in sheet
        assert texts(".sheet[open] svg text")[0] == HOSTILE
        assert printed_pages(browser) == 1

        shown(".close")[0].click()
        browser.execute_script("document.querySelectorAll('.sheet').forEach((sheet) => sheet.remove())")
        assert printed_pages(browser) == with_two_sheets - 2
        assert browser.get_log("browser") == []


@pytest.mark.slow
@pytest.mark.usefixtures("database")
def test_a_scenario_has_no_new_riders_and_no_price_gives_no_verdict(tmp_path, capsys):
    town = two_roads(tmp_path, plan="budgets_km = [0, 1.01, 2.01]", more='[demand]\nuptake = "go_dutch"')
    run(town.file, town.out)
    page = (town.out / "report.html").read_text(encoding="utf-8")
    words = re.sub(r"<(script|style).*?</\1>|<dl>.*?</dl>|<[^>]*>", " ", page, flags=re.DOTALL)

    for text in (capsys.readouterr().out, words):
        assert not re.search(r"\bnew (trips|riders|kilometres)|objective|scraps|orders", text, re.IGNORECASE)
        assert "for a scenario, not for today" in text and "Benefit-cost ratio" not in text
    assert "Deaths avoided a year (a scenario)" in words and not re.search(r"Deaths avoided a year(?! \()", words)
    assert "stops paying cannot be said" in words


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gains", "paying", "verdict"),
    [
        ([30, 5, 18, 9], 3, "20 km leaves the most benefit over cost, and no plan"),
        ([30, 12, 5, 2], 2, "10 km leaves the most benefit over cost. The extra"),
        ([30, 20, 15, 11], 4, "Only a larger budget"),
        ([9, 8, 7, 6], 0, "At none of these budgets"),
    ],
)
def test_where_money_stops_paying(gains, paying, verdict):
    """Four projects cost 10 each, and the smaller plan has the first two."""
    running = np.cumsum([0.0, *gains])
    gained = running[[2, 4]]
    spending = Spending(
        is_priced=True,
        spent=np.array([20.0, 40.0]),
        gained=gained,
        low=gained,
        high=gained,
        running_spent=10.0 * np.arange(5),
        running_gained=running,
    )
    plans = [{"budget_km": km, "currency": "$"} for km in (10, 20)]
    said = " ".join(advice(spending, {"plans": plans, "appraisal": {"caveat": ""}}, Words("en")))

    assert spending.paying_projects == paying and verdict in said
    assert (f"about {10 * paying} $, after project {paying}" in said) == (paying in {2, 3})
