"""Run by the system's Python: opens an output folder in QGIS, saves pictures, and prints what it saw as JSON."""

import json
import os
import sys
from collections import Counter
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsDataProvider,
    QgsExpression,
    QgsExpressionContextUtils,
    QgsLayoutExporter,
    QgsLayoutItemAttributeTable,
    QgsLayoutItemLabel,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsNetworkAccessManager,
    QgsNetworkRequestParameters,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor, QImage

BACKGROUND = "ciclovias_background"
PAGE_DPI = 100


def commonest_colours(image):
    pixels = memoryview(image.constBits().asstring(image.sizeInBytes())).cast("I")
    return {QColor(rgb).name(): count for rgb, count in Counter(pixels).most_common(30)}


def drawn(name, layers):
    """The colours and the labels of some layers, in the view that the project opens on."""
    view = project.viewSettings().defaultViewExtent()
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(1200, 900))
    settings.setExtent(view)

    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    image.save(str(pictures / f"{name}.png"))

    results = job.takeLabelingResults()
    labels = sorted({label.labelText for label in results.labelsWithinRect(view)})
    return {"colours": commonest_colours(image), "labels": labels}


def described(layer):
    """A layer's aliases, and the map tip of each of its features."""
    context = layer.createExpressionContext()
    tips = []
    for feature in layer.getFeatures():
        context.setFeature(feature)
        tips.append(QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context))

    aliases = {field.name(): field.alias() for field in layer.fields() if field.name() != "fid"}
    return {"aliases": aliases, "tips": tips}


def page_of(layout, name):
    """What the layout shows now. Its colours are those of the main map alone."""
    exporter = QgsLayoutExporter(layout)
    exporter.renderPageToImage(0, dpi=PAGE_DPI).save(str(pictures / f"{name}.png"))
    main_map = layout.itemById("map")
    map_image = exporter.renderRegionToImage(main_map.sceneBoundingRect(), dpi=PAGE_DPI)

    labels = [item for item in layout.items() if isinstance(item, QgsLayoutItemLabel)]
    tables = [frame for frame in layout.multiFrames() if isinstance(frame, QgsLayoutItemAttributeTable)]
    return {
        "texts": {label.id(): label.currentText() for label in labels},
        "table": [[str(cell) for cell in row] for table in tables for row in table.contents()],
        "centre": list(main_map.extent().center()),
        "scale": main_map.scale(),
        "colours": commonest_colours(map_image),
    }


def pages_of(layout, name):
    atlas = layout.atlas()
    if not atlas.enabled():
        return [page_of(layout, name)]

    atlas.beginRender()
    pages = []
    for number in range(atlas.count()):
        atlas.seekTo(number)
        pages.append(page_of(layout, f"{name}-{number}"))
    atlas.endRender()
    return pages


def use_a_local_tile(background):
    """Point the background map at one black tile on disk, so that no test can fetch the real one."""
    tile = QImage(256, 256, QImage.Format_RGB32)
    tile.fill(QColor("black"))
    tile.save(str(pictures / "tile.png"))
    source = f"type=xyz&url={(pictures / 'tile.png').as_uri()}&zmax=19&zmin=0"
    background.setDataSource(source, background.name(), "wms", QgsDataProvider.ProviderOptions())


folder, pictures = map(Path, sys.argv[1:])
application = QgsApplication([], True)
application.initQgis()
requests = []
asking = QgsNetworkAccessManager.instance().requestAboutToBeCreated[QgsNetworkRequestParameters]
asking.connect(lambda parameters: requests.append(parameters.request().url().toString()))

project = QgsProject.instance()
assert project.read(str(next(folder.glob("*.qgz"))))
tree = project.layerTreeRoot()
background = project.mapLayer(BACKGROUND)
seen = {"background": {"valid": background.isValid(), "source": background.source()}}
use_a_local_tile(background)

in_project = [layer for layer in project.mapLayers().values() if layer is not background]
in_package = [QgsVectorLayer(layer.source(), layer.name(), "ogr") for layer in in_project]
shapefiles = {
    path.relative_to(folder).as_posix(): QgsVectorLayer(str(path), path.name, "ogr") for path in folder.rglob("*.shp")
}
layers = [*in_project, *in_package, *shapefiles.values()]
shown = [node.layer() for node in tree.findLayers() if node.isVisible()]
layouts = project.layoutManager().printLayouts()

seen |= {
    "crs": project.crs().authid(),
    "layers": len(layers),
    "invalid": [layer.source() for layer in layers if not (layer.isValid() and layer.crs().isValid())],
    "unstyled": [layer.source() for layer in layers if layer.isValid() and layer.renderer().type() != "RuleRenderer"],
    "groups": [group.name() for group in tree.findGroups()],
    "shown": [layer.id() for layer in shown],
    "canvas": drawn("canvas", shown),
    "first_flows": drawn("flows", [shapefiles[min(name for name in shapefiles if name.endswith("/flows.shp"))]]),
    "in_project": {layer.id(): described(layer) for layer in in_project},
    "shapefiles": {name: described(layer) for name, layer in shapefiles.items()},
    "layouts": {layout.name(): pages_of(layout, f"layout{number}") for number, layout in enumerate(layouts)},
}

credit = project.readEntry("CopyrightLabel", "/Label")[0]
scope = project.createExpressionContext()
scope.appendScope(QgsExpressionContextUtils.mapSettingsScope(QgsMapSettings()))
seen["credit"] = QgsExpression.replaceExpressionText(credit, scope)

QgsExpressionContextUtils.setProjectVariable(project, "print_background", "1")
for layout in layouts:
    layout.refresh()
seen["with_background"] = {layout.name(): pages_of(layout, "background") for layout in layouts}

application.processEvents()
seen["fetched"] = [url for url in requests if not url.startswith("file:")]
sys.stdout.write(json.dumps(seen))
sys.stdout.flush()
# QGIS may crash while Python tears its objects down.
os._exit(0)
