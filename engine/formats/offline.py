"""Keeping GDAL to files on this computer. Some of its formats name other sources, and those may be web addresses."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from osgeo import gdal

from ..core.errors import InputError, require_file
from .gdal_errors import raising
from .text import require_size

# Drivers whose files describe a service, a catalogue or a command, rather than hold data.
_CATALOGUES = {"STACIT", "STACTA", "GTI", "GDALG", "KMLSUPEROVERLAY", "MRF", "GPSBabel"}
SERVICES = frozenset({"WMS", "WMTS", "WCS", "WFS", "OAPIF", "OGCAPI", "HTTP", "DAAS", "NGW", "PLMOSAIC"} | _CATALOGUES)
VIRTUAL = frozenset(["VRT", "OGR_VRT"])
_SOURCE_TAGS = {"sourcefilename", "sourcedataset", "srcdatasource"}
_CODE_TAGS = {"pixelfunctioncode", "pixelfunctionlanguage", "srcsql"}
_LARGEST_VRT, _DEEPEST_VRT = 50_000_000, 8
_OPTIONS = {
    # For addresses in places where we do not look, such as a file of overviews: curl gives up on this proxy at once.
    "GDAL_HTTP_PROXY": "offline://",
    "GDAL_HTTPS_PROXY": "offline://",
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_DOWNLOAD_SCHEMA": "NO",
    # These would leave a file beside the input.
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",
}


@contextmanager
def offline() -> Iterator[None]:
    """For opening and reading with GDAL. It holds for this thread only, so QGIS keeps its own web layers."""
    before = {name: gdal.GetThreadLocalConfigOption(name, None) for name in _OPTIONS}
    try:
        for name, value in _OPTIONS.items():
            gdal.SetThreadLocalConfigOption(name, value)
        with raising():
            yield
    finally:
        for name, value in before.items():
            gdal.SetThreadLocalConfigOption(name, value)


def require_local(path: Path) -> str:
    """The name under which GDAL may open a file that holds its own data, or is a VRT of such files."""
    sources, seen = [require_file(path).absolute()], set[Path]()
    for _ in range(_DEEPEST_VRT):
        seen.update(sources)
        sources = list(dict.fromkeys(each for source in sources for each in _sources(source) if each not in seen))
    if sources:
        raise InputError(f"{path} nests VRTs more than {_DEEPEST_VRT} deep. Save it as an ordinary file.")
    return str(path.absolute())


@offline()
def members(path: Path, suffixes: tuple[str, ...]) -> dict[str, str]:
    """The names under which GDAL opens what has one of the suffixes in a folder or a ZIP file, by their name inside it.

    If nothing has, the whole may be one dataset, as a geodatabase is.
    """
    root = str(path.absolute()) if path.is_dir() else f"/vsizip/{{{require_local(path)}}}"
    names = (name.rstrip("/") for name in sorted(gdal.ReadDirRecursive(root) or ()))
    # macOS adds a hidden twin of each file.
    found = {name: f"{root}/{name}" for name in names if name.lower().endswith(suffixes) and "/._" not in f"/{name}"}
    return found or {"": root}


def _sources(path: Path) -> Iterator[Path]:
    def refusal(cause: str) -> InputError:
        return InputError(f"{path} {cause}. Save the data as GeoTIFF or GeoPackage, and name that file.")

    try:
        with offline():
            driver = gdal.IdentifyDriverEx(str(path)) if path.is_file() else None
    except RuntimeError:
        return
    if not (path.is_file() or path.is_dir()) or (driver and driver.ShortName in SERVICES):
        raise refusal("holds no data of its own, and DikeSAR does not use the network")
    if not driver or driver.ShortName not in VIRTUAL:
        return
    text = require_size(path, _LARGEST_VRT).read_text("utf-8-sig", "replace")
    try:
        elements = list(ElementTree.fromstring("" if "<!DOCTYPE" in text else text).iter())
    except ElementTree.ParseError as error:
        raise refusal("is no sound VRT") from error
    for element in elements:
        attributes = {name.lower(): value for name, value in element.attrib.items()}
        # To GDAL an attribute is as good as an element.
        for tag, value in [(element.tag.rpartition("}")[2].lower(), element.text or ""), *attributes.items()]:
            if tag in _CODE_TAGS:
                raise refusal("holds code or SQL, which DikeSAR does not run")
            if tag in _SOURCE_TAGS:
                name, beside = value.strip(), attributes.get("relativetovrt", "0").lower() not in ("0", "false", "no")
                source = path.parent / name if beside else Path(name).absolute()
                if ":" in name[2:] or name.startswith("/vsi") or not os.access(source, os.F_OK):
                    raise refusal(f"refers to {name[:200]}, which is no file on this computer")
                yield source
