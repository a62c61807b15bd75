"""One run of the `dikesar` command, reported to a Processing feedback."""

import re
import subprocess
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from ...engine.formats.atomic import WAITING, clear_drafts_of
from ...engine.results.store import clear_drafts
from ...ui.language import tr
from ...ui.paths import from_qgis
from .dependencies import ending, require_packages
from .interpreter import find_python, lines_of, start
from .locks import Released

_LAUNCH = Path(__file__).with_name("launch.py")
_PROGRESS = re.compile(r"\[ *(\d+)%\] (.*)")
_MESSAGE = re.compile(r"^dikesar[a-z ]*: ", re.MULTILINE)
_NOTE = "note: "
_REFUSED, _IMPORT_FAILED = 2, 3  # exit statuses of engine/cli.py
_GRACE = 5.0  # seconds for the engine to stop by itself, which it cannot while it compiles. A kill harms no result
_KEPT_LINES = 1000  # room for every problem of a large campaign


class RefusalError(QgsProcessingException):
    """The engine refused its input. The text is its message, and `stdout` what it had answered by then."""

    def __init__(self, message: str, stdout: str) -> None:
        super().__init__(message)
        self.stdout = stdout


def run_engine(arguments: Sequence[str | Path], feedback: QgsProcessingFeedback) -> str:
    """What the command printed, if it succeeded. A cancel raises too, or qgis_process would report success."""
    released = Released()
    with ThreadPoolExecutor(1) as reader, start(find_python(), _LAUNCH, *arguments) as child:
        assert child.stdout
        answer = reader.submit(child.stdout.read)
        try:
            remarks = _relay(lines_of(child.stderr, feedback), feedback, released)
            child.wait()
        except BaseException:
            _stop(child, arguments)
            raise
        finally:
            released.restore()
        stdout = answer.result()
    if child.returncode == 0:
        if remarks:
            feedback.pushDebugInfo(remarks)
        feedback.setProgress(100)
        return stdout
    *explained, message = _MESSAGE.split(remarks, maxsplit=1)
    if child.returncode == _REFUSED:
        raise RefusalError(message, stdout)
    # A full disk must not be blamed on a package that this job never needed.
    if not explained or child.returncode == _IMPORT_FAILED:
        feedback.pushDebugInfo(remarks)
        require_packages()
    stopped = tr("DikeSAR stopped with {}.").format(ending(child.returncode))
    raise QgsProcessingException(message if explained else f"{stopped}\n{remarks}")


def _relay(lines: Iterator[str], feedback: QgsProcessingFeedback, released: Released) -> str:
    """Show progress and notes as they come, and return the end of what else was said."""
    rest: deque[str] = deque(maxlen=_KEPT_LINES)
    doing = ""
    for line in lines:
        if progress := _PROGRESS.fullmatch(line):
            feedback.setProgress(int(progress[1]))
            if doing != progress[2]:
                doing = progress[2]
                # The dialog's progress label would take a name such as <b> for markup. Its log does not.
                (feedback.pushInfo if re.search("[<&]", doing) else feedback.setProgressText)(doing)
        elif line.startswith(WAITING):
            released.release(from_qgis(line.removeprefix(WAITING)))
        elif line.startswith(_NOTE):
            feedback.pushWarning(line.removeprefix(_NOTE))
        else:
            rest.append(line)
    return "\n".join(rest)


def _stop(child: subprocess.Popen[str], arguments: Sequence[str | Path]) -> None:
    assert child.stdin
    child.stdin.close()
    try:
        child.wait(_GRACE)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()
        for path in filter(Path.is_absolute, (Path(str(each).removeprefix("--out=")) for each in arguments)):
            clear_drafts_of(child.pid, path)
            for folder in path, path / "results":  # the second, of the demo
                clear_drafts(folder)
