"""The Processing parameters and outputs that stand for a step's options and products."""

import html
from pathlib import PurePath

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputDefinition,
    QgsProcessingOutputFile,
    QgsProcessingOutputMultipleLayers,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ...engine.commands.steps.step import Option, Product, Step
from ...engine.core.language import capital
from ...ui.language import tr

OUTPUT = "OUTPUT"
# A parameter has one type, so an option that takes either of two gets a second parameter, whose name ends thus.
AS_VALUE, AS_FILE = "_VALUE", "_FILE"

_SOURCES = QgsProcessing.SourceType


def parameter_name(step: Step, option: Option) -> str:
    return OUTPUT if option is step.destination else option.key.upper()


def parameters(step: Step, option: Option) -> list[QgsProcessingParameterDefinition]:
    name, label = parameter_name(step, option), tr(option.caption)
    if option.kind == "height or file":
        value = tr("{}: one value for everywhere (m)").format(label)
        found = [
            QgsProcessingParameterRasterLayer(name, label, optional=True),
            QgsProcessingParameterNumber(
                name + AS_VALUE, value, QgsProcessingParameterNumber.Type.Double, optional=True
            ),
        ]
    elif option.kind == "choice or file":
        found = [
            QgsProcessingParameterEnum(name, label, list(map(tr, option.choices or ())), defaultValue=0),
            _file(name + AS_FILE, tr("{}: a file of your own instead").format(label), option, optional=True),
        ]
    else:
        found = [_parameter(name, label, option)]
    for parameter in found:
        parameter.setHelp(sentence(tr(option.help)))
        if option.advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return found


def output(product: Product) -> QgsProcessingOutputDefinition:
    kinds = {
        "raster": QgsProcessingOutputRasterLayer,
        "vector": QgsProcessingOutputVectorLayer,
        "file": QgsProcessingOutputFile,
    }
    kind = QgsProcessingOutputMultipleLayers if "*" in product.path else kinds[product.kind]
    return kind(product.name.upper(), capital(tr(product.help)))


def escaped(text: str) -> str:
    """Apostrophes are left, because qgis_process prints the help as it is."""
    return html.escape(text, quote=False)


def explained(label: str, meaning: str) -> str:
    """A line of an algorithm's help."""
    return f"<b>{escaped(label)}</b>: {escaped(meaning)}"


def sentence(text: str) -> str:
    return capital(text).removesuffix(".") + "."


def _parameter(name: str, label: str, option: Option) -> QgsProcessingParameterDefinition:
    default, numbers = option.default, QgsProcessingParameterNumber.Type
    optional = option.name.startswith("--") and not option.required and default is None
    if option.choices:
        index = None if default is None else option.choices.index(default)
        several = option.kind == "choices"
        return QgsProcessingParameterEnum(name, label, list(map(tr, option.choices)), several, index, optional)
    match option.kind:
        case "file":
            return _file(name, label, option, optional)
        case "files":
            return QgsProcessingParameterMultipleLayers(name, label, _SOURCES.TypeFile, optional=optional)
        case "folder":
            folder = QgsProcessingParameterFile.Behavior.Folder
            return QgsProcessingParameterFile(name, label, folder, optional=optional)
        case "raster":
            return QgsProcessingParameterRasterLayer(name, label, optional=optional)
        case "lines" | "points":
            geometry = _SOURCES.TypeVectorLine if option.kind == "lines" else _SOURCES.TypeVectorPoint
            return QgsProcessingParameterFeatureSource(name, label, [geometry], optional=optional)
        case "new folder":
            return QgsProcessingParameterFolderDestination(name, label, None, optional, not optional)
        case "new file" if _suffix(option) == ".tif":
            return QgsProcessingParameterRasterDestination(name, label, None, optional, not optional)
        case "new file":
            return QgsProcessingParameterFileDestination(name, label, _filter(option), None, optional, not optional)
        case "number":
            return QgsProcessingParameterNumber(name, label, numbers.Double, default, optional)
        case "count":
            return QgsProcessingParameterNumber(name, label, numbers.Integer, default, optional, minValue=1)
        case "extent":
            return QgsProcessingParameterExtent(name, label, optional=optional)
        case "crs":
            return QgsProcessingParameterCrs(name, label, default, optional)
        case "time":
            return QgsProcessingParameterDateTime(name, label, optional=optional)
        case "flag":
            return QgsProcessingParameterBoolean(name, label, False, optional=True)  # or models from before it break
    return QgsProcessingParameterString(name, label, default, optional=optional)


def _file(name: str, label: str, option: Option, optional: bool) -> QgsProcessingParameterFile:
    everything = f"{tr('All files')} (*.*)"
    patterns = ";;".join(filter(None, [_filter(option), everything]))
    return QgsProcessingParameterFile(name, label, optional=optional, fileFilter=patterns)


def _filter(option: Option) -> str:
    suffix = _suffix(option)
    return suffix and f"{suffix[1:].upper()} (*{suffix}{' *.yml' if suffix == '.yaml' else ''})"


def _suffix(option: Option) -> str:
    return PurePath(option.placeholder or "").suffix
