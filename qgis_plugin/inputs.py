"""Turns a layer into a file that the product can read, with the features that the user sees."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeatureRequest,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from .errors import CancelledError, PluginError
from .layer_files import file_of
from .words import _

# QGIS shows an OpenStreetMap extract as several layers, and the product reads it whole.
_EXTRACTS = (".pbf", ".osm")
# A layer may have a column called fid whose values repeat, which a GeoPackage would refuse for its own key.
_KEY_COLUMN = "ciclovias_fid"


class Input(NamedTuple):
    """A layer given to an algorithm. `file` is its own file, if that holds just what the user sees."""

    name: str
    features: QgsProcessingFeatureSource
    file: Path | None

    def write(self, path: Path, feedback: QgsProcessingFeedback) -> Path:
        """Write the features as a GeoPackage, or as a table if the path ends in .csv."""
        settings = QgsVectorFileWriter.SaveVectorOptions()
        settings.fileEncoding = "UTF-8"
        if path.suffix == ".csv":
            settings.driverName = "CSV"
            shape = QgsWkbTypes.Type.NoGeometry
            crs = QgsCoordinateReferenceSystem()
        else:
            settings.driverName = "GPKG"
            settings.layerOptions = [f"FID={_KEY_COLUMN}"]
            shape = self.features.wkbType()
            crs = self.features.sourceCrs()

        fields = self.features.fields()
        writer = QgsVectorFileWriter.create(str(path), fields, shape, crs, QgsCoordinateTransformContext(), settings)
        try:
            # The product mends or reports invalid shapes itself.
            unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
            for feature in self.features.getFeatures(QgsFeatureRequest(), unchecked):
                if feedback.isCanceled():
                    raise CancelledError
                if writer.errorMessage() or not writer.addFeature(feature):
                    message = _("The layer {name} cannot be copied to {file}: {cause}")
                    raise PluginError(message.format(name=self.name, file=path, cause=writer.errorMessage()))
        finally:
            # The file is complete only once its writer is gone.
            del writer
        return path

    @property
    def has_shapes(self) -> bool:
        """Whether it is more than a table."""
        return bool(self.features.wkbType() != QgsWkbTypes.Type.NoGeometry)


def read_input(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], key: str, context: QgsProcessingContext
) -> Input | None:
    """The layer that a parameter names, if any. Call this in `prepareAlgorithm`, which may look at layers."""
    value = parameters.get(key)
    features = algorithm.parameterAsSource(parameters, key, context)
    if features is None:
        if value:
            raise PluginError(algorithm.invalidSourceError(parameters, key))
        return None

    is_part = False
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        is_part = value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")
        value = value.source

    layer = algorithm.parameterAsVectorLayer({key: value}, key, context)
    file = None if layer is None or is_part else _file_as_shown(layer)
    return Input(features.sourceName(), features, file)


def _file_as_shown(layer: QgsVectorLayer) -> Path | None:
    file = file_of(layer)
    if file is None or not file.is_file() or layer.subsetString() or layer.isModified():
        return None
    if file.suffix.lower() in _EXTRACTS:
        return file

    provider = layer.dataProvider()
    has_added_columns = layer.fields().count() != provider.fields().count()
    if has_added_columns or layer.crs() != provider.crs():
        return None

    if layer.providerType() == "delimitedtext":
        # Only QGIS knows which columns the user chose for the coordinates.
        return None if layer.isSpatial() else file

    is_only_layer = layer.providerType() == "ogr" and _layers_in_file(file) == 1
    return file if is_only_layer else None


def _layers_in_file(file: Path) -> int:
    return len(QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(str(file)))
