"""The Processing algorithm of a step."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
)
from qgis.PyQt.QtGui import QIcon

from ...engine.commands.steps.step import GROUPS, Product, Step
from ...engine.core.errors import InputError
from ...engine.core.language import capital
from ...engine.results.summary import TABLES_FILE
from ...ui.language import tr
from ...ui.paths import to_qgis
from ..worker import MissingPackagesError, RefusalError, run_engine
from .command import Command, choices, numbered
from .parameters import OUTPUT, escaped, explained, output, parameters, sentence

if TYPE_CHECKING:  # it brings numpy and GDAL, which would slow QGIS's start
    from ..layers import Results

TAGS = ["insar", "radar", "interferometry", "dike", "levee", "dijk", "deformation", "settlement"]
_LOAD, _ANSWER = "LOAD", "ANSWER"


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, step: Step) -> None:
        super().__init__()
        self._step = step
        self._results: Results | None = None

    def createInstance(self) -> "Algorithm":
        return Algorithm(self._step)

    def name(self) -> str:
        return self._step.command.replace(" ", "")

    def displayName(self) -> str:
        return tr(self._step.title) or capital(self._step.command)

    def group(self) -> str:
        """Numbered in the order of the work, because the toolbox sorts by name."""
        return f"{GROUPS.index(self._step.group)}. {tr(self._step.group)}"

    def groupId(self) -> str:
        return self._step.group.lower().replace(" ", "")

    def shortDescription(self) -> str:
        return escaped(sentence(tr(self._step.summary)))

    def shortHelpString(self) -> str:
        """Processing makes a paragraph of each line."""
        options = [explained(tr(option.caption), tr(option.help)) for option in self._step.options]
        details = [escaped(tr(paragraph)) for paragraph in self._step.details.splitlines()]
        return "\n".join([self.shortDescription(), *details, *options])

    def tags(self) -> list[str]:
        return [*TAGS, *self._step.command.split()]

    def icon(self) -> QIcon:
        return self.provider().icon()

    def svgIconPath(self) -> str:
        return self.provider().svgIconPath()

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        for option in self._step.options:
            for parameter in parameters(self._step, option):
                self.addParameter(parameter)
        if self._result_folder(Path()) or any(product.kind != "file" for product in self._step.products):
            self.addParameter(QgsProcessingParameterBoolean(_LOAD, tr("Add the results to the project"), True))
        for product in self._step.products:
            self.addOutput(output(product))
        self.addOutput(QgsProcessingOutputString(_ANSWER, tr("Answer, as in the log")))

    def checkParameterValues(self, values: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        return super().checkParameterValues(numbered(choices(self._step), values), context)

    def processAlgorithm(
        self, values: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        from ..layers import read_results

        command = Command(self._step, self, values, context)
        out, project = command.destinations.get(OUTPUT), context.project()
        results = out and self._result_folder(out)
        load = project and self.parameterDefinition(_LOAD) and self.parameterAsBoolean(values, _LOAD, context)
        try:
            answer = run_engine(command.arguments, feedback).rstrip()
            if results and load:
                self._results = read_results(results)
        except MissingPackagesError as error:  # Processing shows a traceback for any class but this very one
            raise QgsProcessingException(str(error)) from None
        except (RefusalError, InputError) as error:
            raise QgsProcessingException(self._reworded(str(error))) from None
        feedback.pushConsoleInfo(answer)

        outputs: dict[str, Any] = {name: to_qgis(path) for name, path in command.destinations.items()}
        for product in self._step.products:
            sources = _sources(product, out) if out else []
            outputs[product.name.upper()] = sources if "*" in product.path else sources[0] if sources else None
            if load and not results and product.kind != "file":
                for source in sources:
                    context.addLayerToLoadOnCompletion(source, _details(product, source, context))
        return outputs | {_ANSWER: answer}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        if self._results:
            from ..layers import show_results

            show_results(context.project(), self._results)
        return {}  # keeps the outputs of processAlgorithm

    def _result_folder(self, out: Path) -> Path | None:
        """Where this step leaves the results of a whole campaign, which arrive grouped and styled."""
        files = (Path(product.path.partition("|")[0]) for product in self._step.products)
        found = next((out / file.parent for file in files if file.name == TABLES_FILE), None)
        return out if self._step.command == "process" else found

    def _reworded(self, message: str) -> str:
        """With each flag of the command line called what the dialog calls it."""
        labels = {option.name: f"“{tr(option.caption)}”" for option in self._step.options}
        message = re.sub(r"^argument | See 'dikesar [a-z ]+ --help'\.$", "", message)
        return re.sub(r"(?<!\S)--[a-z-]+", lambda flag: labels.get(flag[0], flag[0]), message)


def _sources(product: Product, out: Path) -> list[str]:
    """The product's files or tables that are there, as QGIS names them."""
    pattern, _, table = product.path.partition("|")
    files = sorted(out.glob(pattern)) if pattern else [out]
    files = [file for file in files if not file.relative_to(out).as_posix().startswith(".dikesar")]
    if not table:
        return list(map(to_qgis, files))
    # Not by opening a layer: QGIS can deadlock if a job's thread and the main one do that with one file.
    from ...engine.formats.vector import read_geopackage

    return [f"{to_qgis(file)}|layername={table}" for file in files if table in read_geopackage(file)]


def _details(product: Product, source: str, context: QgsProcessingContext) -> QgsProcessingContext.LayerDetails:
    name = "/".join(source.replace("\\", "/").split("/")[-product.path.count("/") - 1 :])
    title = name if "*" in product.path else capital(tr(product.help))
    details = QgsProcessingContext.LayerDetails(title, context.project(), product.name.upper())
    details.forceName = True
    return details
