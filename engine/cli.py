"""The command line. It parses before it imports, so that --help and a typing error answer at once."""

import argparse
import difflib
import gc
import io
import itertools
import os
import re
import shutil
import signal
import sys
import textwrap
import traceback
from collections.abc import Sequence
from pathlib import Path
from types import FrameType
from typing import Any, NoReturn

from .commands.steps import all_steps, public_steps
from .commands.steps.step import Option, Outcome
from .core.errors import CancelledError, InputError
from .core.progress import Progress
from .formats.text import parse_number
from .results.summary import product_version

_FAILED, _REFUSED, _IMPORT_FAILED, _CANCELLED = 1, 2, 3, 130
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_GET_GDAL = """GDAL's Python bindings are missing, or do not load ({}). Get them in one of these ways:
  Debian, Ubuntu: sudo apt install python3-gdal, and make the environment with python3 -m venv --system-site-packages
    They need the system's own numpy, so give pip its version: pip install SOURCE numpy==VERSION
  conda: conda install -c conda-forge gdal
  pip, with GDAL's headers and a compiler: pip install numpy setuptools wheel, and then
    export CPPFLAGS="-I$(python -c 'import numpy; print(numpy.get_include())')"
    pip install --force-reinstall --no-cache-dir --no-build-isolation gdal==$(gdal-config --version)"""


def program() -> int:
    """`main` as a whole process. Looking for garbage among the libraries, as they load and at exit, takes 0.2 s."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        return main()
    finally:
        gc.freeze()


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
        console.finish(options.step.run(options, console.progress))
    except InputError as error:
        return console.fail(str(error), _REFUSED)
    except CancelledError:
        return console.fail("cancelled. Earlier results are untouched.", _CANCELLED)
    except ImportError as error:
        return console.fail(_missing(error), _IMPORT_FAILED)
    except (OSError, MemoryError) as error:
        return console.fail(f"{str(error) or 'out of memory'}. Earlier results are untouched.", _FAILED)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    return 0


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)  # or a new flag could break a script that shortened another

    def error(self, message: str) -> NoReturn:
        if unknown := re.match(r"argument COMMAND: invalid choice: '(.*?)' \(", message):
            typed = " ".join([*self.prog.split()[1:], unknown[1]])
            near = difflib.get_close_matches(typed, [step.command for step in public_steps()], 1)
            message = f"there is no command '{typed}'" + "".join(f". The nearest is '{name}'" for name in near)
        self.exit(_REFUSED, f"{self.prog}: {message}. See '{self.prog} --help'.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="dikesar",
        description="Millimetre maps and cross-sections of how a dike moves.",
        epilog=_overview(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"DikeSAR {product_version()}")
    families = {"": parser.add_subparsers(required=True, metavar="COMMAND", help="one of those below")}
    for step in all_steps():
        family, _, name = step.command.rpartition(" ")
        if family not in families:
            families[family] = families[""].add_parser(family).add_subparsers(required=True, metavar="COMMAND")
        listed: dict[str, Any] = {"help": step.summary} if family else {}
        command = families[family].add_parser(name, description=step.summary, epilog=step.details, **listed)
        command.set_defaults(step=step)
        for option in step.options:
            command.add_argument(option.name, help=option.help.replace("%", "%%"), **_settings(option))
    return parser


def _overview() -> str:
    lines, width = [], min(max(shutil.get_terminal_size().columns - 2, 50), 118)
    for group, steps in itertools.groupby(public_steps(), lambda step: step.group):
        lines.append(f"{group}:")
        for step in steps:
            name = f"  {step.command:<16} "
            lines += textwrap.wrap(step.summary, width, initial_indent=name, subsequent_indent=" " * len(name))
        lines.append("")
    return "\n".join([*lines, "Start with 'dikesar demo DIR'. 'dikesar COMMAND --help' lists a command's options."])


def _settings(option: Option) -> dict[str, Any]:
    if option.kind == "flag":
        return {"action": "store_true"}
    types = {
        "number": _number,
        "extent": _number,
        "count": _count,
        "size": _size,
        "height or file": _height_or_file,
        **dict.fromkeys(["crs", "time", "text", "choices", "choice or file"], str),
    }
    settings: dict[str, Any] = {
        "type": types.get(option.kind, Path),
        "metavar": option.placeholder,
        "choices": option.choices if option.kind == "text" else None,
    }
    if option.name.startswith("--"):
        settings |= {"required": option.required, "default": option.default}
    if option.kind == "extent":
        return settings | {"nargs": 4, "metavar": ("XMIN", "YMIN", "XMAX", "YMAX")}
    return settings | ({"nargs": "+"} if option.kind == "files" else {})


def _number(text: str) -> float:
    try:
        return parse_number(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number, 1 or more")
    return int(text)


def _size(text: str) -> int:
    """Bytes. A gigabyte is 10⁹ of them, and a gibibyte (GiB) 2³⁰."""
    size = re.fullmatch(r"(\d+(?:[.,]\d+)?) *([kmgt])(i?)b?", text.strip().lower())
    if not size or not (number := float(size[1].replace(",", "."))):
        raise argparse.ArgumentTypeError("give an amount with its unit, such as 2GB or 500MB")
    return round(number * (1024 if size[3] else 1000) ** ("kmgt".index(size[2]) + 1))


def _height_or_file(text: str) -> float | Path:
    try:
        return parse_number(text)
    except ValueError:
        return Path(text)


def _missing(error: ImportError) -> str:
    importers = [frame.f_globals.get("__package__") for frame, _ in traceback.walk_tb(error.__traceback__)]
    if "osgeo" in (error.name, *importers):
        return _GET_GDAL.format(error)
    if not isinstance(error, ModuleNotFoundError):
        return f"the Python package {error.name or importers[-1]} does not load: {error}"
    package = {"yaml": "PyYAML"}.get(error.name or "", error.name)
    return f"the Python package {package} is missing. Install it with: {sys.executable} -m pip install {package}"


class _Console:
    """Progress and remarks on stderr. A signal cancels at the next report of progress, where stopping is safe."""

    def __init__(self) -> None:
        self.progress = Progress(self._show)
        self._cancelled, self._shown, self._open_line = False, (-1, ""), False

    def cancel(self, number: int, frame: FrameType | None) -> None:
        self._cancelled = True
        signal.signal(number, signal.SIG_DFL)  # a second one ends the process at once

    def say(self, text: str) -> None:
        self._erase_line()
        print(text, file=sys.stderr, flush=True)

    def _erase_line(self) -> None:
        if self._open_line:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        self._open_line = False

    def fail(self, message: str, status: int) -> int:
        self.say(f"dikesar: {message}")
        return status

    def finish(self, outcome: Outcome) -> None:
        for note in outcome.notes:
            self.say(f"note: {note}")
        self._erase_line()
        print(*outcome.output, sep="\n")

    def _show(self, share: float, doing: str) -> None:
        if self._cancelled:
            raise CancelledError
        if (state := (int(100 * share), doing)) != self._shown:
            self._shown, self._open_line = state, sys.stderr.isatty()
            text = f"[{state[0]:3d}%] {doing}"
            print(f"\r\x1b[K{text}" if self._open_line else f"{text}\n", end="", file=sys.stderr, flush=True)
