"""The interface in the user's language."""

import functools

from qgis.core import QgsApplication

from ..engine.core.language import LANGUAGES, catalogue, translated_note


@functools.cache
def language() -> str:
    """QGIS's own, if we speak it. QGIS changes it only on a restart."""
    code = QgsApplication.locale()[:2].lower()
    return code if code in LANGUAGES else "en"


def tr(text: str) -> str:
    return text and catalogue(language()).gettext(text)  # to gettext, the empty text is the catalogue's header


def tr_note(note: object) -> str:
    """A note or a refusal of the engine."""
    return translated_note(str(note), language())
