"""Telling radar files apart by what is in them, or in the header beside them."""

from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError, require_file
from . import cphd, gamma, gpri, hdf, nisar, nisar_raw, uavsar_stack
from .echoes import EchoFile, Mounting, open_echoes
from .geocoded import require_on_a_map
from .header import as_header
from .images import MapImage, SlantImage
from .raster import Raster


class NoImageError(InputError):
    """The file is of no kind that holds a focused image."""


def echo_kind(path: Path) -> str:
    """In words, what raw echoes the file holds; empty if it holds none."""
    if cphd.is_cphd(path):
        return "phase history in the CPHD standard"
    if not hdf.is_hdf(path):
        return "raw sweeps of a GPRI radar" if gpri.header_of(path) else ""
    return {"": "a DikeSAR echo file", "RRSD": "raw echoes in NISAR's layout (L0B)"}.get(nisar.product_of(path), "")


def open_any_echoes(path: Path, mounting: Mounting, polarization: str | None = None) -> EchoFile:
    if cphd.is_cphd(path):
        return cphd.open_phase_history(path, mounting, polarization)
    if not hdf.is_hdf(path):
        if header := gpri.header_of(path):
            return gpri.open_raw(path, header, mounting)
        raise InputError(
            f"{path} is not an HDF5 echo file, a CPHD file, or a GPRI .raw file with its .raw_par. List a focused "
            "image under slc; for other echoes, write a file with dikesar.api.write_echoes."
        )
    if (product := nisar.product_of(path)) not in ("", "RRSD"):
        raise InputError(f"{path} holds the product {product}, and no raw echoes. List a focused image under slc.")
    if product:
        return nisar_raw.open_raw(path, mounting, polarization)
    return replace(open_echoes(path), range_offset=mounting.range_offset)


def open_any_image(path: Path, polarization: str | None = None) -> SlantImage | MapImage:
    """Given the samples or their header."""
    if kind := echo_kind(require_file(path)):
        raise InputError(f"{path} is not a focused image, but {kind}. List it under echoes.")
    if hdf.is_hdf(path):
        if (product := nisar.product_of(path)) not in ("RSLC", "SLC"):
            raise InputError(f"{path} holds the product {product}, which DikeSAR does not read. Give the RSLC.")
        return nisar.open_image(path, polarization)
    if header := uavsar_stack.header_of(path):
        return uavsar_stack.open_image(path, header)
    if (header := as_header(path)) and ("range_samples" in header or "DEM_projection" in header):
        path = path.with_suffix("")
        path = require_file(path if path.is_file() or path.suffix else path.with_suffix(".slc"))
    try:
        raster = None if gamma.image_header(path) else Raster.open(path)
    except InputError:
        raster = None
    if raster and raster.is_complex and raster.grid.crs:
        require_on_a_map(raster)
        return MapImage("a complex raster on a map", raster)
    if not raster and (image := gamma.open_image(path)):
        return image
    raise NoImageError(
        f"{path} is no focused image that DikeSAR knows. Give a NISAR RSLC, a UAVSAR .slc with its .ann, a GAMMA "
        ".slc with its .par, or a complex raster with a CRS."
    )
