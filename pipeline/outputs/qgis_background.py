"""The QGIS project's background map. It is off, so QGIS asks its server for nothing until the user switches it on."""

from pipeline.outputs.layers import Layer
from pipeline.outputs.qgis_expressions import embedded, plain_text, quoted
from pipeline.outputs.results import Results

LAYER_ID = "ciclovias_background"
SOURCE = "type=xyz&url=https://tile.openstreetmap.org/%7Bz%7D/%7Bx%7D/%7By%7D.png&zmax=19&zmin=0"
SYSTEM = "EPSG:3857"
# A layout cannot see which layers are ticked on the canvas, so this variable of the project switches it on in print.
PRINT_VARIABLE = "print_background"
_IS_PRINTED = f"@{PRINT_VARIABLE} = '1'"


def canvas_credits(results: Results) -> str:
    """A label that credits the study's data, and the background while it is on the canvas."""
    return _credits(results, f"is_layer_visible('{LAYER_ID}')")


def printed_credits(results: Results) -> str:
    """A label that credits the study's data, and the background while it is printed."""
    return _credits(results, _IS_PRINTED)


def printed_layers(layers: list[Layer]) -> str:
    """An expression for the names of a layout's layers over the background, or NULL while that is not printed."""
    layer_ids = [*(layer.qgis_id for layer in layers), LAYER_ID]
    names = ", ".join(f"layer_property({quoted(layer_id)}, 'name')" for layer_id in layer_ids)
    return f"if({_IS_PRINTED}, array_to_string(array({names}), '|'), NULL)"


def _credits(results: Results, has_background: str) -> str:
    credit = " " + results.qgis_phrases["text"]["background_credit"]
    return plain_text(results.credits) + embedded(f"if({has_background}, {quoted(credit)}, '')")
