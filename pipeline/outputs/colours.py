"""The colours that the maps, the charts, the report and the QGIS project share."""

from pipeline.outputs.treatments import MENU_COLOURS, PALE_BLUE

# Blue against vermilion red holds in every kind of colour blindness; the rest differ from them in lightness too.
COLOURS = {
    "cycleway": MENU_COLOURS[0],
    "sensitive": PALE_BLUE,
    "crossing": "#f0e442",
    "no_cycleway": "#dd3a1f",
    "pale_no_cycleway": "#f0a99d",
    "existing": "#1c1c1c",
    "street": "#c4c4c4",
    "ruled_out": "#dcc8e6",
    "highlight": "#f0b400",
    "project": "#ffdf70",
    "later_project": "#d5dde8",
    "barred": "#e3e3e3",
    "repaired": "#56b4e9",
    "purple": "#8a4f9e",
}
STRESS_COLOURS = ("#9ecfb4", "#2c9c78", "#f0a020", "#a81616")
VERDICT_COLOURS = {"close": "#ffffff", "too_high": "#e69f00", "too_low": "#0b5cd5"}
ZONE_SHADES = ("#f6f6f4", "#f8f4e4", "#f4ecd0", "#eee1b8", "#e5d29c")
ACCESS_SHADES = ("#f1eef6", "#c9dbe8", "#8fc0d6", "#4a9bb5", "#1b6c82")
