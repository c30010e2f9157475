"""Run by QGIS's Python: loads the plugin, and calls the functions below as support/remote_qgis.py asks."""

# ruff: noqa: N802

import json
import os
import sys
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsLayerTree,
    QgsLineSymbol,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsSettings,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, QTimer


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.seen = {"log": [], "warnings": [], "errors": [], "texts": [], "progress": []}
        self.progressChanged.connect(self.seen["progress"].append)

    def pushInfo(self, text):
        self.seen["log"].append(text)

    def pushConsoleInfo(self, text):
        self.seen["log"].append(text)

    def pushWarning(self, text):
        self.seen["warnings"].append(text)

    def reportError(self, text, _is_fatal=False):
        self.seen["errors"].append(text)

    def setProgressText(self, text):
        self.seen["texts"].append(text)


def project():
    return QgsProject.instance()


def layer_called(name):
    """A layer by its name or by the name of its table."""
    layers = project().mapLayers().values()
    return next(layer for layer in layers if layer.name() == name or layer.source().endswith(f"={name}"))


def open_files():
    return sorted({os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()})


def run(name, parameters, when=None, then=None):
    """Run an algorithm in the background, as the toolbox does.

    Once the file or the text of progress `when` is there, do `then`: cancel, or save the project to a file.
    """
    for key, value in parameters.items():
        if isinstance(value, dict):
            parameters[key] = QgsProcessingFeatureSourceDefinition(layer_called(value["selected_of"]).id(), True)
    return run_task(QgsApplication.processingRegistry().algorithmById(name), parameters, when, then)


def run_task(algorithm, parameters, when=None, then=None):
    context = QgsProcessingContext()
    context.setProject(project())
    feedback = Feedback()
    seen = feedback.seen
    seen.update(succeeded=False, outputs={})

    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    if task.isCanceled():
        return seen

    def interfere():
        if when and (when in seen["texts"] or Path(when).exists()):
            watch.stop()
            seen["open_files"] = open_files()
            task.cancel() if then == "cancel" else project().write(then)

    def end(succeeded, outputs):
        seen.update(succeeded=succeeded, outputs=outputs)
        loop.quit()

    loop = QEventLoop()
    watch = QTimer()
    watch.timeout.connect(interfere)
    watch.start(5)
    task.executed.connect(end)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    watch.stop()
    QgsApplication.processEvents()
    return seen


def run_model(steps):
    """Run a model. A parameter [step, output] takes an earlier step's output."""
    model = QgsProcessingModelAlgorithm("model")
    for name, parameters in steps.items():
        child = QgsProcessingModelChildAlgorithm(name)
        child.setChildId(name)
        for key, value in parameters.items():
            sources = QgsProcessingModelChildParameterSource
            source = sources.fromChildOutput(*value) if isinstance(value, list) else sources.fromStaticValue(value)
            child.addParameterSources(key, [source])
        model.addChildAlgorithm(child)

    seen = run_task(model, {})
    seen["outputs"] = seen["outputs"].get("CHILD_RESULTS")
    return seen


def add_layer(source, name, provider="ogr", subset=None, selected=()):
    layer = QgsVectorLayer(source, name, provider)
    assert layer.isValid(), source
    if subset:
        layer.setSubsetString(subset)
    layer.selectByIds(list(selected))
    project().addMapLayer(layer)
    return layer.id()


def add_unsaved(name, shape, /, **values):
    layer = layer_called(name)
    layer.startEditing()
    feature = QgsFeature(layer.fields())
    feature.setGeometry(QgsGeometry.fromWkt(shape))
    for column, value in values.items():
        feature[column] = value
    assert layer.addFeature(feature)


def restyle(name):
    layer_called(name).setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple({"color": "red"})))


def layers():
    """The vector layers, by the name of their table or else their own."""
    found = {}
    for layer in project().mapLayers().values():
        if isinstance(layer, QgsVectorLayer):
            found[layer.source().partition("layername=")[2] or layer.name()] = {
                "id": layer.id(),
                "source": layer.source(),
                "is_valid": layer.isValid(),
                "is_read_only": layer.readOnly(),
                "features": len(list(layer.getFeatures())),
                "renderer": layer.renderer() and layer.renderer().type(),
            }
    return found


def groups(group=None):
    children = (group or project().layerTreeRoot()).children()
    return {child.name(): groups(child) for child in children if QgsLayerTree.isGroup(child)}


def open_project(path):
    assert project().read(path)


def reset(variables):
    project().clear()
    set_option("CICLOVIAS_DATABASE_URL", "")
    os.environ.clear()
    os.environ.update(STARTING_VARIABLES)
    os.environ.update(variables)


def set_option(name, value):
    QgsSettings().setValue(f"Processing/Configuration/{name}", value)


def plugin_call(module, function, *arguments):
    return getattr(sys.modules[f"ciclovias_qgis.{module}"], function)(*arguments)


def algorithm_names():
    provider = QgsApplication.processingRegistry().providerById("ciclovias")
    return {algorithm.id(): algorithm.displayName() for algorithm in provider.algorithms()}


def serve():
    for request in sys.stdin:
        function, arguments, options = json.loads(request)
        try:
            answer = {"result": globals()[function](*arguments, **options)}
        except Exception:  # noqa: BLE001
            answer = {"fault": traceback.format_exc()}
        sys.stdout.write(json.dumps(answer, default=str) + "\n")
        sys.stdout.flush()


STARTING_VARIABLES = dict(os.environ)
application = QgsApplication([], False)
application.initQgis()
plugins, locale = sys.argv[1:]
QgsSettings().setValue("locale/overrideFlag", True)
QgsSettings().setValue("locale/userLocale", locale)
sys.path.insert(0, plugins)
assert qgis.utils.loadPlugin("ciclovias_qgis") and qgis.utils.startProcessingPlugin("ciclovias_qgis")
serve()
# QGIS may crash while Python tears its objects down.
os._exit(0)
