import base64
import csv
import json

import pyogrio
import pytest
from selenium.webdriver.common.by import By
from support.browser import chromium
from support.towns import EAST, Town, grid, line, square, write_layer

HOSTILE = "x'); DROP TABLE blocks;-- </script><script>alert(1)</script> $\\frac & ]]>"


@pytest.fixture(scope="module")
def exported(tmp_path_factory, database):  # noqa: ARG001
    """Two blocks are ridden. The smaller budget builds the western one, which has a hostile name and more trips."""
    town = Town(tmp_path_factory.mktemp("outputs"), "x'); <b>&\"ñ")
    town.streets([*grid(), line((50, 207), (50, 250))], crs=4326, name=[HOSTILE, "=1+1", *"abcdefghijk"])
    town.zones(("=1+1", square(100, 0)), A=square(0, 0), B=square(200, 0))
    town.trips(("A", "B", 10), ("A", "=1+1", 5))
    write_layer(town.folder / "bike.shp", [line((0, 200), (100, 200))])
    top = f'language = "es"\ncredits = {json.dumps(HOSTILE)}'
    return town.run(top=top, plan="budgets_km = [0.101, 0.3]", more='[existing]\npath = "bike.shp"')


def test_the_files_and_fields_of_the_contract(exported):
    fields = {
        "blocks": "block_id source target name length_m cost_on cost_off existing",
        "zones": "zone trips_out trips_in",
        "access": "zone vertex distance_m",
        "problems": "kind message trips",
        "0.101km/cycleways": "block_id name length_m trips project treatment spent_m",
        "0.101km/flows": "block_id name trips cycleway existing",
    }
    for name, expected in fields.items():
        layer = exported.layer(name)
        assert (list(layer.columns[:-1]), layer.crs.to_epsg()) == (expected.split(), 4326)
        assert all((exported.out / f"{name}.{extension}").exists() for extension in ("qml", "cpg"))
    flows = exported.layer("0.101km/flows")
    assert (list(flows.trips), list(flows.cycleway), flows.cycleway.dtype.kind) == ([10, 15], [0, 1], "i")
    plan = exported.summary()["plans"][0]
    assert (plan["objective"], plan["share_on_cycleway"], plan["jumps"]) == (pytest.approx(3000), pytest.approx(0.6), 1)
    assert exported.layer("0.101km/jumps").to_crs(32721).geometry.x.tolist() == pytest.approx([EAST + 100])


def test_users_text_stays_text(exported):
    assert list(exported.layer("0.101km/cycleways").name) == [HOSTILE]
    with (exported.out / "pairs.csv").open() as file:
        assert [row["destination_zone"] for row in csv.DictReader(file)] == ["'=1+1", "B"]


def test_nothing_built_and_long_names(town):
    town.streets(grid(), file="s.gpkg", name=["a" + "ñ" * 200] * 12)
    about = pyogrio.read_info(town.run(plan="budgets_km = [0]").out / "0km" / "cycleways.shp")
    assert (about["features"], about["geometry_type"], about["dtypes"][0][:3]) == (0, "LineString", "int")
    assert town.layer("blocks").name[0] == "a" + "ñ" * 126


def test_the_report_in_a_browser(exported):
    with chromium() as browser:
        browser.get((exported.out / "report.html").as_uri())

        def hover(east):
            browser.execute_script(f"map.fire('mousemove', {{latlng: L.latLng(data.size[1] / 2, {east})}})")
            return browser.find_element(By.CLASS_NAME, "leaflet-tooltip").get_attribute("textContent")

        assert hover(60) == f"{HOSTILE}15 viajes · Ciclovía a construir"
        assert hover(160) == "=1+110 viajes · Recorrida sin ciclovía"
        browser.find_element(By.XPATH, "//nav/button[.='Hoy']").click()
        assert hover(60) == f"{HOSTILE}15 viajes · Recorrida sin ciclovía"
        browser.find_element(By.CSS_SELECTOR, "[data-show='1']").click()
        assert hover(160) == "=1+110 viajes · Ciclovía a construir"
        text = browser.find_element(By.TAG_NAME, "main").text
        assert "llega al 100 %" in text and "llega al 60 %" not in text and HOSTILE in text
        desk = {"width": 1366, "height": 768, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", desk)
        first_screen = browser.find_elements(By.CSS_SELECTOR, "#map, .warnings, [data-plan='1'] .tile")
        assert len(first_screen) == 6 and all(0 < part.rect["y"] + part.rect["height"] <= 768 for part in first_screen)
        browser.find_element(By.CSS_SELECTOR, "[data-plan='1'] li button").click()
        assert browser.execute_script("return highlight.getLayers().length") == 1
        assert base64.b64decode(browser.print_page()).startswith(b"%PDF")
        browser.execute_cdp_cmd(
            "Emulation.setDeviceMetricsOverride", {"width": 360, "height": 700, "deviceScaleFactor": 2, "mobile": True}
        )
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
        assert browser.get_log("browser") == []
        events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = [event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"]
    assert [url for url in asked if not url.startswith(("data:", "chrome"))] == [
        (exported.out / "report.html").as_uri()
    ]
