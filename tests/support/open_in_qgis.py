"""Run by the system's Python: opens an output folder in QGIS, saves pictures, and prints what it saw as JSON."""

import json
import os
import sys
from collections import Counter
from pathlib import Path

from qgis.core import QgsApplication, QgsMapRendererSequentialJob, QgsMapSettings, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QSize

folder, pictures = map(Path, sys.argv[1:])
application = QgsApplication([], False)
application.initQgis()
project = QgsProject.instance()
assert project.read(str(next(folder.glob("*.qgz"))))
tree = project.layerTreeRoot()


def colours(name, layers):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(1200, 900))
    settings.setExtent(project.viewSettings().defaultViewExtent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    image.save(str(pictures / f"{name}.png"))
    pixels = memoryview(image.constBits().asstring(image.sizeInBytes())).cast("I")
    return {str([rgb >> 16 & 255, rgb >> 8 & 255, rgb & 255]): count for rgb, count in Counter(pixels).most_common(30)}


in_project = list(project.mapLayers().values())
shapefiles = [QgsVectorLayer(str(path), path.name, "ogr") for path in sorted(folder.rglob("*.shp"))]
in_package = [QgsVectorLayer(layer.source(), layer.name(), "ogr") for layer in in_project]
layers = in_project + shapefiles + in_package
pixels = {"project": colours("project", [node.layer() for node in tree.findLayers() if node.isVisible()])}
for layer in shapefiles:
    if layer.name() not in pixels:
        pixels[layer.name()] = colours(layer.name(), [layer])
seen = {
    "crs": project.crs().authid(),
    "layers": len(layers),
    "invalid": [layer.source() for layer in layers if not (layer.isValid() and layer.crs().isValid())],
    "unstyled": [layer.source() for layer in layers if layer.isValid() and layer.renderer().type() != "RuleRenderer"],
    "groups": [group.name() for group in tree.findGroups()],
    "pixels": pixels,
}
sys.stdout.write(json.dumps(seen))
sys.stdout.flush()
# QGIS may crash while Python tears its objects down.
os._exit(0)
