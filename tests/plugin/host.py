"""A real QGIS without a window, with the plugin loaded. It serves the `qgis` fixture, from a process of its own."""

import html
import importlib
import json
import os
import runpy
import sys
import threading
import time
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsLayerTree,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsRasterLayer,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize

PLUGIN = "any name-1"


class Job(QgsProcessingFeedback):
    """An algorithm as the toolbox runs it: a task on another thread."""

    def __init__(self, name, parameters, cancel=False):
        super().__init__(True)
        self.record = {"ok": None, "error": "", "progress": [], "labels": [], "log": []}
        self.cancels = cancel
        self.context = QgsProcessingContext()
        self.context.setProject(QgsProject.instance())
        self.progressChanged.connect(self.record["progress"].append)
        algorithm = QgsApplication.processingRegistry().algorithmById(f"dikesar:{name}")
        task = QgsProcessingAlgRunnerTask(algorithm, parameters, self.context, self)
        task.executed.connect(lambda ok, outputs: self.record.update(ok=ok, outputs=outputs))
        QgsApplication.taskManager().addTask(task)

    def setProgressText(self, text):  # noqa: N802
        self.record["labels"].append(text)
        if self.cancels is True:
            self.cancel()

    def pushInfo(self, text):  # noqa: N802
        self.record["log"].append(text)

    def pushConsoleInfo(self, text):  # noqa: N802
        self.record["log"].append(text)

    def reportError(self, text, fatal=False):  # noqa: N802
        self.record["error"] += text


class Host:
    def __init__(self, plugins):
        self.project = QgsProject.instance()
        sys.path.insert(0, plugins)
        qgis.utils.plugin_paths = [plugins]
        qgis.utils.updateAvailablePlugins()
        self.load()

    def load(self):
        assert qgis.utils.loadPlugin(PLUGIN) and qgis.utils.startPlugin(PLUGIN)

    def unload(self):
        assert qgis.utils.unloadPlugin(PLUGIN)

    def evaluate(self, expression):
        return eval(expression)

    def algorithms(self):
        return [algorithm.id() for algorithm in QgsApplication.processingRegistry().algorithms()]

    def texts(self, language):
        """Every piece of text that the toolbox and the dialogs show of our algorithms."""
        QgsSettings().setValue("locale/overrideFlag", True)
        QgsSettings().setValue("locale/userLocale", language)
        self.unload()
        self.load()
        provider, texts = QgsApplication.processingRegistry().providerById("dikesar"), []
        for each in provider.algorithms():
            paragraphs = [html.unescape(line) for line in each.shortHelpString().split("\n")]
            texts += [each.displayName(), each.group(), *paragraphs]
            texts += [output.description() for output in each.outputDefinitions()]
            for parameter in each.parameterDefinitions():
                texts += [parameter.description(), parameter.help(), *getattr(parameter, "options", list)()]
        return texts

    def write_model(self, path, chain):
        """From each algorithm's parameters, by its name. A value "@name.OUTPUT" is an earlier one's output."""
        model, source = QgsProcessingModelAlgorithm("chain"), QgsProcessingModelChildParameterSource
        for name, parameters in chain.items():
            child = QgsProcessingModelChildAlgorithm(f"dikesar:{name}")
            child.setChildId(name)
            child.setDescription(name)
            for key, value in parameters.items():
                assert child.algorithm().parameterDefinition(key), f"{name} has no {key}"
                linked = str(value).startswith("@")
                given = source.fromChildOutput(*value[1:].split(".")) if linked else source.fromStaticValue(value)
                child.addParameterSources(key, [given])
            outputs = {each.name(): QgsProcessingModelOutput() for each in child.algorithm().outputDefinitions()}
            for destination in child.algorithm().destinationParameterDefinitions():
                del outputs[destination.name()]
            for key, output in outputs.items():
                output.setChildOutputName(key)
            child.setModelOutputs(outputs)
            model.addChildAlgorithm(child)
        model.loadVariant(model.toVariant() | {"internal_version": "Version1"})  # names outputs as step:OUTPUT
        assert model.toFile(path)

    def select(self, source, expression):
        """Add a layer, and select in it. The value "selected" of a job's parameter then stands for that selection."""
        self.project.addMapLayer(layer := QgsVectorLayer(source, "My dikes"))
        layer.selectByExpression(expression)
        self._selected = QgsProcessingFeatureSourceDefinition(layer.id(), True)

    def process(self, *jobs):
        """Run side by side, each from its parameters; `cancel` among those cancels at the first sign of work.

        If it is a file's name, it cancels once that file is there.
        """
        jobs = [{key: self._selected if value == "selected" else value for key, value in job.items()} for job in jobs]
        jobs = [Job(each.pop("algorithm", "process"), each, each.pop("cancel", False)) for each in jobs]
        while any(job.record["ok"] is None for job in jobs):
            QgsApplication.processEvents()
            time.sleep(0.01)
            for job in jobs:
                if isinstance(job.cancels, str) and Path(job.cancels).exists():
                    job.cancel()
        return [job.record for job in jobs]

    def show(self, folder, threaded=False):
        layers, paths = (importlib.import_module(f"{PLUGIN}.{name}") for name in ("plugin.layers", "ui.paths"))
        arguments = self.project, layers.read_results(paths.from_qgis(folder))
        if threaded:
            thread = threading.Thread(target=layers.show_results, args=arguments)
            thread.start()
            thread.join()
            assert not self.project.mapLayers(), "changed from another thread"
            QgsApplication.processEvents()
        else:
            layers.show_results(*arguments)

    def tree(self, group=None):
        """[name, children] for a group and [name, ticked] for a layer."""
        return [
            [node.name(), self.tree(node) if QgsLayerTree.isGroup(node) else node.isVisible()]
            for node in (self.project.layerTreeRoot() if group is None else group).children()
        ]

    def layer(self, title):
        return next(node.layer() for node in self.project.layerTreeRoot().findLayers() if node.name().startswith(title))

    def add_own(self, source):
        self.project.addMapLayer(QgsVectorLayer(source, "Own"))

    def values(self, title, field):
        return [feature[field] for feature in self.layer(title).getFeatures()]

    def legend(self, title):
        settings = self.layer(title).renderer().shader().rasterShaderFunction().legendSettings()
        return [settings.minimumLabel(), settings.maximumLabel()]

    def render(self, layer, pixels):
        settings = QgsMapSettings()
        settings.setLayers([layer])
        settings.setDestinationCrs(layer.crs())
        extent = layer.extent()
        settings.setExtent(extent if isinstance(layer, QgsRasterLayer) else extent.buffered(extent.width() / 4 + 10))
        settings.setOutputSize(QSize(pixels, pixels))
        variables = QgsExpressionContext()
        variables.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
        settings.setExpressionContext(variables)
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        return job

    def colour(self, title, x, y):
        job = self.render(self.layer(title), 400)
        pixel = job.mapSettings().mapToPixel().transform(QgsPointXY(x, y))
        return job.renderedImage().pixelColor(int(pixel.x()), int(pixel.y())).getRgb()[:3]

    def labels(self, title, pixels=800):
        job = self.render(self.layer(title), pixels)
        placed = job.takeLabelingResults()
        return sorted(label.labelText for label in placed.labelsWithinRect(job.mapSettings().visibleExtent()))

    def reopen(self, path):
        assert self.project.write(path)
        self.project.clear()
        assert self.project.read(path)


def serve(plugins):
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # whatever QGIS prints must stay out of the answers
    application = QgsApplication([], False)
    application.initQgis()
    sys.excepthook = lambda *error: (traceback.print_exception(*error), os._exit(1))
    runpy.run_path(str(Path(__file__).parents[1] / "desktop.py"))["refuse_deprecations"](PLUGIN)
    host = Host(plugins)
    for line in sys.stdin:
        method, arguments = json.loads(line)
        print(json.dumps(getattr(host, method)(*arguments)), file=answers)
    os._exit(0)


if __name__ == "__main__":
    serve(sys.argv[1])
