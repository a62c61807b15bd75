"""The command line. It parses before it imports, so that --help and a typing error answer at once."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from types import FrameType

from .core.errors import CancelledError, InputError
from .core.progress import Progress
from .formats.text import parse_number
from .workflow.results import Summary, product_version

_REFUSED, _FAILED, _CANCELLED = 2, 1, 130


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Tiles already keep every core busy, and threads inside each would only fight over them.
    for variable in "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS":
        os.environ.setdefault(variable, "1")
    console = _Console()
    previous = {number: signal.signal(number, console.cancel) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        options.command(options, console)
    except InputError as error:
        return console.fail(str(error), _REFUSED)
    except CancelledError:
        return console.fail("cancelled. Earlier results are untouched.", _CANCELLED)
    except ModuleNotFoundError as error:
        return console.fail(_missing(error), _FAILED)
    except (OSError, MemoryError) as error:
        return console.fail(f"{str(error) or 'out of memory'}. Earlier results are untouched.", _FAILED)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dikesar", description="Millimetre maps and cross-sections of how a dike moves."
    )
    parser.add_argument("--version", action="version", version=f"DikeSAR {product_version()}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    process = commands.add_parser("process", help="turn a campaign into displacement maps and cross-sections")
    process.add_argument("campaign", type=Path, metavar="CAMPAIGN.yaml")
    process.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder for the results")
    process.set_defaults(command=_process)

    focus = commands.add_parser("focus", help="focus an echo file, or Gotcha files, into a complex image")
    focus.add_argument("files", type=Path, nargs="+", metavar="FILE")
    focus.add_argument("--out", type=Path, required=True, metavar="IMAGE.tif")
    focus.add_argument("--pixel", type=float, required=True, metavar="P", help="pixel size, in the units of the CRS")
    focus.add_argument(
        "--extent", type=float, nargs=4, required=True, metavar=("XMIN", "YMIN", "XMAX", "YMAX"), help="outer edges"
    )
    focus.add_argument("--method", choices=["exact"], default="exact", help="of back-projection")
    focus.add_argument("--trajectory", type=Path, metavar="FILE", help="for an echo file")
    focus.add_argument("--crs", help="of the image, such as EPSG:28992; for an echo file")
    focus.add_argument(
        "--terrain", type=_height_or_file, metavar="FILE|HEIGHT", help="a raster, or one height in metres"
    )
    focus.add_argument(
        "--geoid-height", type=_height_or_file, metavar="N", help="metres from the terrain's datum up to the ellipsoid"
    )
    focus.set_defaults(command=_focus)

    unwrap = commands.add_parser("unwrap", help="unwrap the phase of an interferogram")
    unwrap.add_argument("interferogram", type=Path, metavar="INTERFEROGRAM.tif")
    unwrap.add_argument("--coherence", type=Path, required=True, metavar="FILE.tif")
    unwrap.add_argument(
        "--looks", type=float, required=True, metavar="N", help="independent looks behind the coherence"
    )
    unwrap.add_argument("--out", type=Path, required=True, metavar="FILE.tif", help="for the phase, in radians")
    unwrap.add_argument("--components", type=Path, metavar="FILE.tif", help="for the connected components")
    unwrap.set_defaults(command=_unwrap)

    demo = commands.add_parser("demo", help="simulate a small campaign and process it")
    demo.add_argument("folder", type=Path, metavar="DIR")
    demo.set_defaults(command=_demo)

    for command in process, focus, demo:
        command.add_argument("--threads", type=_count, metavar="N", help="default: one per core")
    return parser


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number, 1 or more")
    return int(text)


def _height_or_file(text: str) -> float | Path:
    try:
        return parse_number(text)
    except ValueError:
        return Path(text)


def _missing(error: ModuleNotFoundError) -> str:
    if error.name == "osgeo":
        return "GDAL's Python bindings are missing. Install them with your system's packages (Debian: python3-gdal)."
    return f"the Python package {error.name} is missing. Install DikeSAR's requirements for {sys.executable}."


class _Console:
    """Progress and remarks on stderr. A signal cancels at the next report of progress, where stopping is safe."""

    def __init__(self) -> None:
        self.progress = Progress(self._show)
        self._cancelled, self._shown, self._open_line = False, (-1, ""), False

    def cancel(self, number: int, frame: FrameType | None) -> None:
        self._cancelled = True
        signal.signal(number, signal.SIG_DFL)  # a second one ends the process at once

    def say(self, text: str) -> None:
        print("\r\x1b[K" * self._open_line + text, file=sys.stderr, flush=True)
        self._open_line = False

    def fail(self, message: str, status: int) -> int:
        self.say(f"dikesar: {message}")
        return status

    def finish(self, notes: Sequence[str], *places: str) -> None:
        for note in notes:
            self.say(f"note: {note}")
        print("\r\x1b[K" * self._open_line, end="", file=sys.stderr, flush=True)
        print(*places, sep="\n")

    def _show(self, share: float, doing: str) -> None:
        if self._cancelled:
            raise CancelledError
        if (state := (int(100 * share), doing)) != self._shown:
            self._shown, self._open_line = state, sys.stderr.isatty()
            text = f"[{state[0]:3d}%] {doing}"
            print(f"\r\x1b[K{text}" if self._open_line else f"{text}\n", end="", file=sys.stderr, flush=True)


def _process(options: argparse.Namespace, console: _Console) -> None:
    from .workflow.process import process

    _report(process(options.campaign, options.out, options.threads, console.progress), options.out, console)


def _demo(options: argparse.Namespace, console: _Console) -> None:
    from .simulation.examples import DEMO
    from .workflow.process import process
    from .workflow.simulate import simulate

    campaign, out = simulate(DEMO, options.folder, console.progress.part(0, 0.4)), options.folder / "results"
    _report(process(campaign, out, options.threads, console.progress.part(0.4, 1)), out, console)


def _report(summary: Summary, out: Path, console: _Console) -> None:
    lines = [f"  {line.name}: {len(line.runs)} runs, in {out / line.folder}" for line in summary.lines]
    console.finish(
        summary.notes, f"Results of {summary.name}", *lines, f"  tables and sections: {out / 'results.gpkg'}"
    )


def _focus(options: argparse.Namespace, console: _Console) -> None:
    from .workflow.focus import Placing, focus_files

    placing = Placing(options.trajectory, options.crs, options.terrain, options.geoid_height)
    notes = focus_files(
        options.files, options.out, options.pixel, options.extent, placing, options.threads, console.progress
    )
    console.finish(notes, str(options.out))


def _unwrap(options: argparse.Namespace, console: _Console) -> None:
    from .workflow.unwrap import unwrap_file

    unwrap_file(options.interferogram, options.coherence, options.looks, options.out, options.components)
    console.finish([], str(options.out))
