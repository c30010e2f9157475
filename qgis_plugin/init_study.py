"""ciclovias:init, which sets up a study from the layers that are open."""

from __future__ import annotations

import shutil
from itertools import count
from pathlib import Path

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingUtils,
)

from . import product
from .algorithm import Algorithm, Values, study_filter
from .errors import PluginError
from .inputs import Input, read_input
from .layer_files import file_of, real
from .words import _

# In the order in which the command takes them.
_LAYERS = ("STREETS", "ZONES", "TRIPS", "COUNTS")
_RASTERS = ("RESIDENTS", "HEIGHTS")
# These may be given as files instead, since QGIS cannot open every file that the product reads.
_FILE_KEYS = {"STREETS": "STREETS_FILE", "TRIPS": "TRIPS_FILE"}


class InitStudy(Algorithm):
    """Writes a study file. A layer that differs from its file is copied beside it, as the user sees it."""

    def name(self) -> str:
        """The id."""
        return "init"

    def displayName(self) -> str:
        """The name in the toolbox."""
        return _("Set up a study")

    def shortHelpString(self) -> str:
        """The text beside the dialog."""
        return _(
            "Writes a study file from your city's layers. Only the streets are required. The log lists what was "
            "guessed: check it in the study file, which any text editor opens, and then use Run a study.\n"
            "A layer that is temporary, filtered, selected or edited is copied beside the study file as you see it now."
        )

    def initAlgorithm(self, _configuration: Values | None = None) -> None:
        """Declare the parameters."""
        kinds = QgsProcessing.SourceType
        self._add_layer("STREETS", _("Streets"), kinds.TypeVectorLine)
        self._add_file("STREETS_FILE", _("Or the streets as an OpenStreetMap extract"))
        self._add_layer("ZONES", _("Zones"), kinds.TypeVector)
        self._add_layer("TRIPS", _("Trips"), kinds.TypeVector)
        self._add_file("TRIPS_FILE", _("Or the trips as a file, such as a matrix"))
        self._add_layer("COUNTS", _("Counted riders"), kinds.TypeVector)

        self.add_advanced(QgsProcessingParameterRasterLayer("RESIDENTS", _("Raster of residents"), optional=True))
        self.add_advanced(QgsProcessingParameterRasterLayer("HEIGHTS", _("Raster of heights"), optional=True))
        self.add_advanced(QgsProcessingParameterString("NAME", _("Name, if not that of the file"), optional=True))
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", _("Study file"), study_filter()))

    def read(self, parameters: Values, context: QgsProcessingContext) -> None:
        """Find each input's layer or file."""
        self._inputs: dict[str, Input | Path] = {}
        for key in _LAYERS:
            layer = read_input(self, parameters, key, context)
            file = self.parameterAsFile(parameters, _FILE_KEYS[key], context) if key in _FILE_KEYS else ""
            if layer and file:
                message = _("Both the layer {name} and the file {file} are given for the same input. Clear one.")
                raise PluginError(message.format(name=layer.name, file=file))
            if layer or file:
                self._inputs[key] = layer or Path(file).absolute()

        if "STREETS" not in self._inputs:
            raise PluginError(_("Choose the streets, as a layer or as an OpenStreetMap extract."))

        for key in _RASTERS:
            raster = self.parameterAsRasterLayer(parameters, key, context)
            if raster is None:
                continue
            raster_file = file_of(raster)
            if raster_file is None or not raster_file.is_file():
                message = _("The raster {name} is not a file. Export it as a GeoTIFF, and choose that.")
                raise PluginError(message.format(name=raster.name()))
            self._inputs[key] = raster_file

    def work(self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        """Copy the layers that need it, and have the product write the study."""
        study = Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()
        if study.exists():
            message = _("{file} exists already, and may hold your own settings. Choose another study file.")
            raise PluginError(message.format(file=study))

        is_temporary = _is_temporary(study)
        name = self.parameterAsString(parameters, "NAME", context) or ("study" if is_temporary else study.stem)
        copies = _free_folder(study)
        try:
            files = [str(self._as_file(key, copies, feedback)) for key in self._inputs]
            product.run(["init", *files, f"--name={name}", f"--out={study}"], feedback)
        except BaseException:
            shutil.rmtree(copies, ignore_errors=True)
            raise

        feedback.pushInfo(_("Wrote {file}. Check the guesses in it, and then use Run a study.").format(file=study))
        if is_temporary:
            feedback.pushWarning(_("This study file is temporary, and is deleted when QGIS closes."))
        return {"OUTPUT": str(study)}

    def _as_file(self, key: str, copies: Path, feedback: QgsProcessingFeedback) -> Path:
        given = self._inputs[key]
        if isinstance(given, Path):
            return given
        if given.file and not _is_temporary(given.file):
            return given.file

        # Trips are read from their columns alone.
        suffix = ".gpkg" if given.has_shapes and key != "TRIPS" else ".csv"
        copies.mkdir(parents=True, exist_ok=True)
        copy = given.write(copies / f"{key.lower()}{suffix}", feedback)

        message = _("The layer {name} is copied to {file} as you see it now. Later changes to the layer do not count.")
        feedback.pushInfo(message.format(name=given.name, file=copy))
        return copy

    def _add_layer(self, key: str, label: str, kind: QgsProcessing.SourceType) -> None:
        self.addParameter(QgsProcessingParameterFeatureSource(key, label, [kind], optional=True))

    def _add_file(self, key: str, label: str) -> None:
        self.addParameter(QgsProcessingParameterFile(key, label, optional=True))


def _is_temporary(file: Path) -> bool:
    """Whether a file is among those that Processing deletes when QGIS closes."""
    return real(QgsProcessingUtils.tempFolder()) in real(file).parents


def _free_folder(study: Path) -> Path:
    """A folder for the copies that does not exist yet, so that no file of the user's is overwritten."""
    endings = ("" if turn == 1 else f"-{turn}" for turn in count(1))
    folders = (study.with_name(f"{study.stem}-layers{ending}") for ending in endings)
    return next(folder for folder in folders if not folder.exists())
