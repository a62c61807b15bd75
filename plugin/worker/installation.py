"""Installing missing packages with pip, without a terminal and without administrator rights."""

import json
import shutil
import tempfile
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from pathlib import Path
from urllib.parse import quote

from qgis.core import QgsNetworkAccessManager, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyQuery

from ...engine.core.progress import Progress
from ...ui.language import tr
from .interpreter import find_python, lines_of, start
from .package_folders import home, next_folder

_REQUIREMENTS = Path(__file__).parents[2] / "requirements.txt"
_INDEX = "https://pypi.org/simple/"
_OPTIONS = "--only-binary=:all:", "--disable-pip-version-check", "--no-input", "--progress-bar=off", "--retries=2"
_QUOTED_LINES = 6  # of pip's, when it fails


def install(names: Sequence[str], wheels: Path | None, proxy: dict[str, str], feedback: QgsProcessingFeedback) -> None:
    """From the package index, or only from a folder of `wheels`. They arrive all or not at all.

    pip's --target would bring its own copy of all that they need, numpy too. So pip is first asked what QGIS lacks.
    """
    wanted = [line for line in _REQUIREMENTS.read_text(encoding="utf-8").split() if line.partition(">")[0] in names]
    source = ["--no-index", f"--find-links={wheels}"] if wheels else []
    progress = Progress(lambda share, _: feedback.setProgress(100 * share))
    home().mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix="draft", dir=home()))

    def pip(arguments: Sequence[str], part: Progress) -> None:
        _pip([*source, *arguments], proxy | dict.fromkeys(["TMPDIR", "TEMP"], str(scratch)), part, feedback)

    try:
        numpy, report = f"numpy=={metadata.version('numpy')}", scratch / "report.json"
        pip(["--dry-run", f"--report={report}", "--upgrade", *wanted, numpy], progress.part(0, 0.6))
        found = (each["metadata"] for each in json.loads(report.read_bytes())["install"])
        versions = {each["name"].lower(): each["version"] for each in found if each["name"] != "numpy"}
        versions |= {name: metadata.version(name) for name in names if name.lower() not in versions}  # damaged ones
        pins = [f"{name}=={version}" for name, version in versions.items()]
        pip(["--no-deps", f"--target={scratch / 'packages'}", *pins], progress.part(0.6, 0.95))
        (scratch / "packages").rename(next_folder())
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def proxy_variables() -> dict[str, str]:
    """QGIS's proxy, for pip. A password is safer in the environment than on the command line."""
    manager = QgsNetworkAccessManager.instance()
    proxy = manager.proxyFactory().queryProxy(QNetworkProxyQuery(QUrl(_INDEX)))[0]
    if not proxy.hostName():
        return {}
    scheme = "socks5h" if proxy.type() == QNetworkProxy.ProxyType.Socks5Proxy else "http"
    login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@" if proxy.user() else ""
    address = f"{scheme}://{login}{proxy.hostName()}:{proxy.port()}"
    direct = ",".join(QUrl.fromUserInput(each).host() for each in manager.noProxyList() if each.strip())
    return {"http_proxy": address, "https_proxy": address, "no_proxy": direct}


def _pip(
    arguments: Sequence[str], variables: dict[str, str], progress: Progress, feedback: QgsProcessingFeedback
) -> None:
    # Nothing is installed into the system, but Debian's pip refuses even a dry run without this.
    variables = variables | {"PIP_BREAK_SYSTEM_PACKAGES": "1", "PIP_USER": "0", "PIP_ROOT_USER_ACTION": "ignore"}
    with (
        ThreadPoolExecutor(1) as reader,
        start(find_python(), "-m", "pip", "install", *_OPTIONS, *arguments, **variables) as child,
    ):
        errors = reader.submit(deque, child.stderr or (), _QUOTED_LINES)
        try:
            for count, _ in enumerate(lines_of(child.stdout, feedback)):
                progress(1 - 0.97**count, "")  # pip does not say how much is to come
        except BaseException:
            child.kill()
            raise
        said = "".join(errors.result()).strip()
    if child.returncode:
        failed = tr(
            "The packages were not installed. Check the proxy in QGIS's network options, or use a folder of wheels."
        )
        raise QgsProcessingException(f"{failed}\n\n{said}")
