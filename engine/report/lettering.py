"""Fonts for users' names in scripts that matplotlib's own font lacks, such as Chinese."""

import functools
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

_ALWAYS_THERE = "\u0500"  # Latin, Greek and Cyrillic come before it


def unprintable(texts: Iterable[str]) -> str:
    """The letters for which this computer has no font."""
    return _fonts(_rare(texts))[1]


@contextmanager
def lettering(texts: Iterable[str]) -> Iterator[None]:
    """For making and saving figures with these texts. What is `unprintable` shows as a box, without a warning."""
    from matplotlib import rc_context

    families = _fonts(_rare(texts))[0]
    with rc_context({"font.family": ["DejaVu Sans", *families]} if families else {}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _rare(texts: Iterable[str]) -> frozenset[str]:
    return frozenset(letter for text in texts for letter in text if letter >= _ALWAYS_THERE and letter.isprintable())


@functools.cache
def _fonts(letters: frozenset[str]) -> tuple[list[str], str]:
    """The families that together have most of the letters, and the letters that are left."""
    if not letters:
        return [], ""
    from matplotlib import font_manager

    families, left = list[str](), set(letters)
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: (font.name != "DejaVu Sans", font.name)):
        with suppress(OSError, RuntimeError):
            face = font_manager.get_font(font.fname) if left and not font.name.startswith("Last Resort") else None
            if face and (has := {letter for letter in left if face.get_char_index(ord(letter))}):
                families, left = [*families, font.name], left - has
    return families, "".join(sorted(left))
