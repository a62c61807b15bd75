"""Text and numbers as people's programs save them."""

import codecs
import re
import unicodedata
from pathlib import Path

from ..core.errors import InputError, require_file

LARGEST_TEXT = 500_000_000  # bytes: a trajectory of seven hours at 200 Hz
_LONGEST_NUMBER = 100  # characters
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?\d{1,3}(?P<group>[.,' \xa0\u202f])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d*)?", re.ASCII
)


def require_size(path: Path, largest: int) -> Path:
    """An ordinary file of at most `largest` bytes. A device or a pipe has no end."""
    if not require_file(path).is_file():
        raise InputError(f"{path} is no ordinary file. Save its content as one.")
    if (size := path.stat().st_size) > largest:
        raise InputError(
            f"{path} has {size / 1e6:,.1f} MB, and the limit for such a file is {largest / 1e6:,.0f} MB. "
            "Check that it is the right one, or split it."
        )
    return path


def require_lines(path: Path, most: int) -> None:
    """Counts them without holding the file."""
    feeds = returns = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
            if max(feeds, returns) > most:
                raise InputError(f"{path} has more than {most:,} lines, which is the limit. Split it, or thin it out.")


def read_text(path: Path, largest: int = LARGEST_TEXT, most_lines: int | None = None) -> str:
    """A file's text with plain line ends, from UTF-8, UTF-16 or Windows-1252."""
    try:
        require_size(path, largest)
        if most_lines:
            require_lines(path, most_lines)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    return decoded(path, data)


def decoded(path: Path, data: bytes) -> str:
    encodings = [encoding for mark, encoding in _MARKS.items() if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:64]:
        encodings = ["utf-16-le" if data[1:64:2].count(0) > data[:64:2].count(0) else "utf-16-be"]
    try:
        # Byte by byte, since a file that was edited in two programs holds both.
        text = data.decode(encodings[0]) if encodings else data.decode("utf-8-sig", "surrogateescape")
        text = mend_code_page(text)
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not text. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def mend_code_page(text: str) -> str:
    """With the bytes that were no UTF-8, and were kept as surrogates, read as Windows-1252."""
    return _NOT_UTF8.sub(lambda found: bytes([ord(found[0]) - 0xDC00]).decode("cp1252"), text)


def composed(name: str) -> str:
    """With each accent and its letter as one character. macOS keeps them apart, and such a name matches no other."""
    return unicodedata.normalize("NFC", name)


def parse_number(text: str) -> float:
    """A finite number with a decimal point or comma. Thousands may be grouped where that cannot be a decimal mark."""
    text = text.strip().replace("−", "-")
    if len(text) > _LONGEST_NUMBER:
        raise ValueError(f"'{text[:20]}…' is not a number")
    if not _NUMBER.fullmatch(text):
        grouped = _GROUPED.fullmatch(text)
        if grouped is None:
            raise ValueError(f"'{text}' is not a number" if text else "the value is missing")
        text = text.replace(grouped["group"], "")
    number = float(text.replace(",", "."))
    if abs(number) >= 1e100:
        raise ValueError(f"'{text}' is too large")
    return number
