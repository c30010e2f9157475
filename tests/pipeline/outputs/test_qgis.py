"""The project, its styles and its layouts, as real QGIS reads and draws them."""

import json

import pytest
from support.qgis_projects import seen_in_qgis
from support.towns import EAST, NORTH, Town, line, square, write_layer

pytestmark = pytest.mark.slow

# Markup for XML and HTML, and all that QGIS would run or replace in a label.
AWKWARD = 'O\'Higgins <b>&"ñ" [% 6 * 7 %] \\ $CURRENT_DATE {0}'
AWKWARD_AS_HTML = AWKWARD.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
CURRENCY = "[%1%]|<$>"
SMALL = "Presupuesto de 1,01 km"
LARGE = "Presupuesto de 2,01 km"
BLUE = "#0b5cd5"
RED = "#dd3a1f"
PALE_RED = "#f0a99d"
YELLOW = "#ffdf70"


@pytest.fixture(scope="module")
def seen(tmp_path_factory, database):  # noqa: ARG001
    """Roads of 1 km, in degrees, with 1,600 and 60 trips. Treating one halves its cost and adds half its trips."""
    town = Town(tmp_path_factory.mktemp("qgis"), "x'); <b>&\"ñ [%2%]")
    roads = [line((0, 0), (1000, 0)), line((0, 900), (1000, 900)), line((0, 0), (0, 900))]
    town.streets(roads, crs=4326, name=[AWKWARD, "Norte", "Oeste"])
    town.zones(A=square(0, 0), B=square(1000, 0), C=square(0, 900), D=square(1000, 900))
    town.trips(("A", "B", 1600), ("C", "D", 60))
    write_layer(town.folder / "bike.shp", [roads[2]])
    town.run(
        top=f'language = "es"\ncredits = {json.dumps(AWKWARD)}',
        trips="days = 1",
        plan=f'penalty = 2\nbudgets_km = [1.01, 2.01]\ncost_per_km = 50_000\ncurrency = "{CURRENCY}"',
        more=f'[existing]\npath = "bike.shp"\n[[treatments]]\nname = {json.dumps(AWKWARD)}',
    )

    # A planner passes the folder on, so nothing may depend on where it was written.
    scratch = tmp_path_factory.mktemp("pictures")
    return seen_in_qgis(town.out.rename(scratch / "moved"), scratch)


def test_every_layer_opens_with_its_style(seen):
    assert seen["invalid"] == []
    assert seen["unstyled"] == []
    # Six layers of context, two of today and five of each plan, in the project, the GeoPackage and shapefiles.
    assert seen["layers"] == 3 * (6 + 2 + 2 * 5)
    assert seen["groups"] == [SMALL, LARGE, "Hoy", "Calles, zonas y viajes"]


def test_it_opens_on_the_plan_in_metres_with_its_projects_labelled(seen):
    shown = ["cycleways_1_01km", "projects_1_01km", "flows_1_01km", "existing", "blocks"]
    assert seen["crs"] == "EPSG:32721"
    assert seen["shown"] == [f"ciclovias_{table}" for table in shown]
    assert {BLUE, PALE_RED, YELLOW} <= set(seen["canvas"]["colours"])
    assert {"1", AWKWARD, "Norte"} <= set(seen["canvas"]["labels"])


def test_a_shapefile_alone_draws_the_busier_road_wider(seen):
    colours = seen["first_flows"]["colours"]
    assert colours[BLUE] > 2 * colours[PALE_RED] > 0


def test_every_field_has_an_alias_in_the_studys_language(seen):
    for layer in (*seen["in_project"].values(), *seen["shapefiles"].values()):
        assert all(layer["aliases"].values())

    aliases = seen["in_project"]["ciclovias_projects_1_01km"]["aliases"]
    assert aliases["length_m"] == "Longitud (m)"
    assert aliases["cost"] == f"Costo ({CURRENCY})"
    assert seen["shapefiles"]["1.01km/projects.shp"]["aliases"] == aliases


def test_a_map_tip_gives_figures_and_keeps_names_as_text(seen):
    (tip,) = seen["in_project"]["ciclovias_cycleways_1_01km"]["tips"]
    assert tip.startswith(f"<b>{AWKWARD_AS_HTML}</b>")
    assert f"Tratamiento:&nbsp;</td><td>{AWKWARD_AS_HTML}<" in tip
    assert "Viajes:&nbsp;</td><td>1.600<" in tip
    assert "Costo ([%1%]|&lt;$&gt;):&nbsp;</td><td>50.000<" in tip
    assert seen["shapefiles"]["1.01km/cycleways.shp"]["tips"] == [tip]


def test_every_expression_of_every_map_tip_runs(seen):
    """QGIS leaves an expression that fails as it was written."""
    tips = [tip for layer in seen["in_project"].values() for tip in layer["tips"]]
    assert len(tips) > 20
    assert not [tip for tip in tips if "coalesce" in tip]


def test_an_overview_lists_the_first_projects(seen):
    (page,) = seen["layouts"][f"Vista general: {LARGE}"]
    assert page["texts"]["title"] == "Dónde construir ciclovías: x'); <b>&\"ñ [%2%]"
    assert page["texts"]["notes"].endswith(AWKWARD)
    assert [(row[0], row[2]) for row in page["table"]] == [("1", "1,0"), ("2", "1,0")]
    assert page["table"][1][1].startswith("Norte")
    assert PALE_RED not in page["colours"]

    (today,) = seen["layouts"]["Vista general: Hoy"]
    assert RED in today["colours"]
    assert BLUE not in today["colours"]


def test_the_atlas_has_a_page_for_each_project_in_building_order(seen):
    first, second = seen["layouts"][f"Atlas de proyectos: {LARGE}"]
    assert first["texts"]["title"].startswith(AWKWARD)
    assert second["texts"]["description"].endswith("Calles: Norte.")
    assert second["texts"]["subtitle"].endswith("Proyecto 2 de 2")
    assert first["centre"] == pytest.approx([EAST + 500, NORTH], abs=1)
    assert second["centre"] == pytest.approx([EAST + 500, NORTH + 900], abs=1)

    for page, new_trips in ((first, "800 (de 400 a 1.600)"), (second, "30 (de 15 a 60)")):
        texts = page["texts"]
        figures = {texts[f"name of {item}"]: texts[item] for item in texts if item.startswith("figure")}
        assert figures["Viajes nuevos por día"] == new_trips
        assert figures[f"Costo ({CURRENCY})"] == "50.000"
        assert YELLOW in page["colours"]


def test_the_background_is_off_and_never_fetched(seen):
    assert seen["background"]["valid"]
    assert "tile.openstreetmap.org" in seen["background"]["source"]
    assert "ciclovias_background" not in seen["shown"]
    assert seen["fetched"] == []
    assert seen["credit"].endswith(AWKWARD)


def test_a_printed_background_lies_under_the_same_plan_and_is_credited(seen):
    """The background is one black tile here, so no white is left on the map."""
    for name, pages in seen["layouts"].items():
        plain, over_background = pages[0], seen["with_background"][name][0]
        assert next(iter(plain["colours"])) == "#ffffff"
        assert next(iter(over_background["colours"])) != "#ffffff"
        assert {BLUE, RED} & set(over_background["colours"]) == {BLUE, RED} & set(plain["colours"])
        assert "OpenStreetMap" not in plain["texts"]["notes"]
        assert over_background["texts"]["notes"].endswith("Fondo © colaboradores de OpenStreetMap.")
