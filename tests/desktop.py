"""The real QGIS desktop with the plugin loaded, in a profile of its own, for the manual's pictures and for tests.

    with Desktop() as desktop:
        desktop.user(Path(__file__).with_name("analyst.py")).open_dialog(campaign)

`user` loads a file inside QGIS, where `iface` is `qgis.utils.iface` and the plugin is `dikesar`. Its functions are then
called from outside, and their arguments and results are pickled. An error in a function, or in a slot, is raised here.
"""

import functools
import importlib.util
import os
import signal
import subprocess
import sys
import tempfile
import traceback
import warnings
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_PATIENCE = 600  # seconds for one call
_UNANSWERED = 20_000  # ms after which a modal dialog counts as one that nobody expected
_SETTINGS = """
[PythonPlugins]
{plugin}
[locale]
overrideFlag=true
userLocale={language}
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[Projections]
promptWhenMultipleTransformsExist=false
[app]
projections\\promptWhenMultipleTransformsExist=false
news-feed\\items\\httpsfeedqgisorg\\disabled=true
[plugin-manager]
automatically-check-for-updates=false
[fonts]
downloadMissingFonts=false
"""


class Desktop:
    """On a virtual screen of `size`. `variables` are added to its environment. Unless `linked`, it lacks the plugin."""

    def __init__(self, language="en", size=(1366, 768), plugin=True, linked=True, **variables):
        self._home = tempfile.TemporaryDirectory()
        home = Path(self._home.name)
        profile = home / "profiles" / "default"
        for folder in profile / "python" / "plugins", profile / "QGIS", home / "runtime", home / "tmp":
            folder.mkdir(0o700, parents=True)
        if linked:
            (profile / "python" / "plugins" / "dikesar").symlink_to(ROOT)
        for version in 3, 4:
            settings = _SETTINGS.format(language=language, plugin=f"dikesar={str(plugin).lower()}" if linked else "")
            (profile / "QGIS" / f"QGIS{version}.ini").write_text(settings)
        self._pipe, theirs = Pipe()
        code = f"import runpy\n_server = runpy.run_path({__file__!r})['serve']({theirs.fileno()}, {size})\n"
        (home / "code.py").write_text(code, encoding="utf-8")
        command = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", home, "--code", home / "code.py"]
        screen = ["xvfb-run", "-a", "-s", "-screen 0 {}x{}x24 -dpi 96".format(*size)]
        variables |= {f"XDG_{kind}_HOME": str(home / kind.lower()) for kind in ("CONFIG", "DATA")}
        variables |= {"QT_QPA_PLATFORM": "xcb", "XDG_RUNTIME_DIR": str(home / "runtime")}
        variables["TMPDIR"] = str(home / "tmp")
        with theirs:
            self._process = subprocess.Popen(
                screen + command, env=os.environ | variables, pass_fds=[theirs.fileno()], start_new_session=True
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.killpg(self._process.pid, signal.SIGTERM)
        self._process.wait()
        self._home.cleanup()

    def user(self, file):
        return _User(functools.partial(self._call, str(file)))

    def _call(self, file, function, *arguments, **keywords):
        self._pipe.send((file, function, arguments, keywords))
        if not self._pipe.poll(_PATIENCE):
            raise TimeoutError(f"QGIS did not finish {function}")
        result, errors = self._pipe.recv()
        if errors:
            raise RuntimeError("In QGIS:\n" + "\n".join(errors))
        return result


class _User:
    def __init__(self, call):
        self._call = call

    def __getattr__(self, function):
        return functools.partial(self._call, function)


def serve(descriptor, size):
    """Inside QGIS: answer calls from its event loop, in a window with only the layer panel and the usual toolbars."""
    from qgis.PyQt.QtCore import QSocketNotifier, QTimer
    from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QToolBar
    from qgis.utils import iface

    window, pipe, errors, load = iface.mainWindow(), Connection(descriptor), [], functools.cache(_load)
    refuse_deprecations("dikesar")
    window.setGeometry(0, 0, *size)
    for part in window.findChildren(QDockWidget) + window.findChildren(QToolBar):
        if part.objectName() == "DikeSARToolbar":
            window.insertToolBar(window.findChild(QToolBar, "mMapNavToolBar"), part)
        elif part.parent() is window:
            part.setVisible(part.objectName() in ("Layers", "mFileToolBar", "mMapNavToolBar"))

    def fail(*error):
        errors.append("".join(traceback.format_exception(*error)))
        if dialog := QApplication.activeModalWidget():  # the error may be in what was to answer it
            dialog.close()

    def watch():
        nonlocal waiting
        before, waiting = waiting, QApplication.activeModalWidget()
        if waiting and waiting is before:
            raise TimeoutError(f"Nobody answered the dialog {waiting.windowTitle()!r}")

    def answer():
        notifier.setEnabled(False)
        sys.last_value = None  # PyQt keeps the error of a slot here
        try:
            file, function, arguments, keywords = pipe.recv()
        except EOFError:
            os._exit(0)
        try:
            pipe.send((getattr(load(file), function)(*arguments, **keywords), errors))
        except BaseException:
            pipe.send((None, [*errors, traceback.format_exc()]))
        errors.clear()
        notifier.setEnabled(True)

    sys.excepthook, waiting, watchdog = fail, None, QTimer(window)
    watchdog.timeout.connect(watch)
    watchdog.start(_UNANSWERED)
    notifier = QSocketNotifier(descriptor, QSocketNotifier.Type.Read, window)
    notifier.activated.connect(answer)
    return window, notifier, watchdog, answer  # for the caller to keep from the garbage collector


def imported_first(folder):
    """A PYTHONPATH that keeps the present one, by which conda's QGIS finds its own modules."""
    return os.pathsep.join([str(folder), *filter(None, [os.environ.get("PYTHONPATH")])])


def refuse_deprecations(package):
    """QGIS's bindings blame the line that called them, so this makes an error of each deprecated call of ours."""
    warnings.filterwarnings("error", category=DeprecationWarning, module=package)
    warnings.filterwarnings("error", ".*UseExceptions", FutureWarning)


def _load(file):
    """As a module that can import the files beside it."""
    sys.path.append(str(Path(file).parent))
    spec = importlib.util.spec_from_file_location(Path(file).stem, file)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
