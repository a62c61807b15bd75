"""Units of height, as headings, bands and headers spell them."""

import re

FOOT, US_FOOT = 0.3048, 1200 / 3937
_SPELLINGS = {
    1.0: "m meter meters metre metres",
    0.1: "dm",
    0.01: "cm centimeter centimeters centimetre centimetres",
    0.001: "mm millimeter millimeters millimetre millimetres",
    FOOT: "ft foot feet ift voet",
    US_FOOT: "usft ftus sft",
    FOOT / 12: "inch inches",
}
_METRES = {word: metres for metres, words in _SPELLINGS.items() for word in words.split()}
_DATUMS = "nap|taw|navd|ngvd|nhn|nn|amsl|msl|asl|aod|odn|egm|wgs|etrs|evrf|ngf"
_WORD = re.compile(rf"(?:{_DATUMS})?(.*?)(?:{_DATUMS})?")
_FILLERS = {
    "",
    "in",
    "above",
    "boven",
    "tov",
    "t",
    "o",
    "v",
    "ü",
    "u",
    "über",
    "ellipsoid",
    "ellipsoidal",
    "orthometric",
}


def metres_in(text: str) -> float | None:
    """Of the unit in `mm`, `in cm t.o.v. NAP`, `US survey foot` or `mNAP`. None if it names only a datum, or nothing.

    Raises ValueError for what is no unit that we know.
    """
    words = [found[1] for word in re.findall(r"[^\W\d_]+", text[:200].lower()) if (found := _WORD.fullmatch(word))]
    units = {_METRES[word] for word in words if word in _METRES} or (
        {FOOT / 12} if words == ["in"] and text.strip().isalpha() else set()
    )
    if len(units) > 1 or (not units and set(words) - _FILLERS):
        raise ValueError(f"'{text[:60]}' is not a known unit of height. Use m, cm, mm, ft or US ft")
    return US_FOOT if units == {FOOT} and {"us", "survey"} & set(words) else next(iter(units), None)
