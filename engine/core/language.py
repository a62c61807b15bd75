"""DikeSAR in other languages. The texts are English, and one gettext catalogue for each language has all the others.

A job's notes are stored in English, because the language is chosen by whoever opens the results. So a note is
translated by finding the entry of the context `note` that it was made from.
"""

import functools
import gettext
import re
from collections.abc import Iterator
from pathlib import Path

LANGUAGES = ("en", "nl")
UNNAMED = "Campaign"  # is stored as the name of a campaign that has none

_CATALOGUES = Path(__file__).parents[2] / "resources" / "locale"
_NOTE = "note\x04"  # how gettext marks the context
# A name stays as it is, a number gets the language's decimal mark, and a clause is itself an entry or is empty.
_BLANK = re.compile(r"{((?:name|number|clause)\d+)}")
_NUMBER = re.compile(r"[-+]?\d[\d.,]*(?:e[-+]\d+)?%?|nan|inf")


@functools.cache
def catalogue(language: str) -> gettext.NullTranslations:
    return gettext.translation("dikesar", _CATALOGUES, [language], fallback=True)


def with_decimal_mark(number: str, language: str) -> str:
    return number.translate(str.maketrans(".,", ",.")) if language == "nl" else number


def translated_name(name: str, language: str) -> str:
    """Of a campaign. The user's own stays as it is."""
    return catalogue(language).pgettext("report", name) if name == UNNAMED else name


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def translated_note(note: str, language: str) -> str:
    """A note or a refusal of the engine. One that the catalogue lacks stays English."""
    return _clause(note, language) or note


@functools.lru_cache(4096)
def _clause(text: str, language: str) -> str | None:
    for parts, other in _templates(language) if text else ():
        if text.startswith(parts[0]) and text.endswith(parts[-1]) and all(words in text for words in parts[::2]):
            for blanks in _filled(parts, text, language):
                return other.format(**blanks)
    return None if text else ""


@functools.cache
def _templates(language: str) -> list[tuple[list[str], str]]:
    """Words and blanks in turn, with their translation. Those with the most words come first."""
    entries: dict[str, str] = getattr(catalogue(language), "_catalog", {})  # gettext has no other way to list them
    notes = [(_BLANK.split(key.removeprefix(_NOTE)), other) for key, other in entries.items() if key.startswith(_NOTE)]
    return sorted(notes, key=lambda each: -len("".join(each[0][::2])))


def _filled(parts: list[str], text: str, language: str) -> Iterator[dict[str, str]]:
    """Each way to read the text as these words and blanks."""
    words, *rest = parts
    if not text.startswith(words):
        return
    text = text.removeprefix(words)
    if not rest:
        yield from [] if text else [{}]
        return
    blank, *rest = rest
    ends = [len(text)] if rest == [""] else (each.start() for each in re.finditer(f"(?={re.escape(rest[0])})", text))
    for end in ends:
        if (value := _value(blank, text[:end], language)) is not None:
            yield from ({blank: value} | others for others in _filled(rest, text[end:], language))


def _value(blank: str, text: str, language: str) -> str | None:
    if blank.startswith("clause"):
        return _clause(text, language)
    if blank.startswith("number"):
        return with_decimal_mark(text, language) if _NUMBER.fullmatch(text) else None
    return text if text and "; " not in text else None
