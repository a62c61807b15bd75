"""What a modeller does in the desktop. This is loaded inside QGIS."""

import time
from pathlib import Path

from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingModelAlgorithm, QgsProject
from qgis.PyQt.QtWidgets import QTextEdit
from qgis.utils import iface


def run_batch(name, rows):
    """Fill in the batch dialog and press Run. Returns its log, and the groups that the project then has."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(name)
    dialog = BatchAlgorithmDialog(algorithm, iface.mainWindow())
    dialog.show()
    panel, context = dialog.mainWidget(), QgsProcessingContext()
    panel.addRow(len(rows) - 1)
    for row, parameters in enumerate(rows):
        for key, value in parameters.items():
            column, definition = panel.parameter_to_column[key], algorithm.parameterDefinition(key)
            if definition.isDestination():
                panel.tblParameters.cellWidget(row + 1, column).setValue(str(value))
            else:
                shown = definition.options().index(value) if definition.type() == "enum" else value
                panel.wrappers[row][column].setParameterValue(shown, context)
    dialog.runButton().click()
    log = dialog.findChild(QTextEdit, "txtLog")
    while "Batch execution completed" not in log.toPlainText():  # newer QGIS runs the rows as tasks
        QgsApplication.processEvents()
        time.sleep(0.01)
    groups = [node.name() for node in QgsProject.instance().layerTreeRoot().children()]
    return log.toPlainText(), groups


def invalid_steps():
    """Of the shipped models, as the designer would paint them red."""
    found = {}
    for name in "rawtoreport", "pairtoprofiles":
        model = QgsProcessingModelAlgorithm()
        assert model.fromFile(str(Path(__file__).parents[2] / "resources" / "models" / f"{name}.model3"))
        found |= {(name, step): model.validateChildAlgorithm(step)[1] for step in model.childAlgorithms()}
    return {step: issues for step, issues in found.items() if issues}
