"""Reflectors to and from the points of a layer."""

import itertools
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ...engine.core.errors import InputError
from ...engine.core.reflector import Reflector
from ...engine.formats.dates import parse_time
from ...engine.formats.shapes import Shape
from ..language import tr
from .keys import number
from .place import Place

UNSURVEYED = 1.0  # metres by which a reflector may stand above the terrain whose height it was given


def new_name(taken: Collection[str]) -> str:
    return next(name for count in itertools.count(1) if (name := f"CR{count}") not in taken)


def as_shape(reflector: Reflector) -> Shape:
    fields: dict[str, Any] = {"id": reflector.id, "z": float(reflector.z), "role": reflector.role}
    if reflector.z_sigma:
        fields["z_sigma"] = reflector.z_sigma
    if reflector.put_back:  # with a semicolon even after one, or OGR would rewrite it as a date of its own
        fields["put_back"] = "".join(f"{time:%Y-%m-%dT%H:%M:%S};" for time in reflector.put_back)
    return Shape(np.array([[reflector.x, reflector.y]]), fields)


def from_shapes(shapes: Sequence[Shape], place: Place) -> tuple[list[Reflector], list[str]]:
    """Any points will do. Also returns what had to be made up for them."""
    reflectors: dict[str, Reflector] = {}
    remarks, given = [], {shape.fields.get("id", "") for shape in shapes}
    for shape in shapes:
        (x, y), fields = shape.vertices[0], shape.fields
        name, z = fields.get("id") or fields.get("name") or fields.get("naam"), number(fields.get("z"))
        role: Any = fields.get("role", "").lower()
        if name != fields.get("id") or not name or name in reflectors:
            name = name if name and name not in reflectors else new_name({*reflectors, *given})
            remarks.append(tr("Points without an id of their own were given one."))
        z_sigma = UNSURVEYED if z is None else number(fields.get("z_sigma")) or 0.0
        if z is None:
            z = float(place.heights(np.array([x]), np.array([y]))[0]) if place.crs else np.nan
            remarks.append(tr("Points without a z were given the terrain's height."))
        if not np.isfinite(z):
            raise InputError(
                tr("{0} has no z, and the terrain has no height there. Set the terrain first.").format(name)
            )
        if role not in ("reference", "monitor"):
            role = "monitor"
            remarks.append(tr("Points without a role are monitors."))
        try:
            put_back = tuple(parse_time(date) for date in re.split(r"[\s,;]+", fields.get("put_back", "")) if date)
        except ValueError as error:
            raise InputError(tr("Write the put_back of {0} as 2026-03-04.").format(name)) from error
        reflectors[name] = Reflector(name, float(x), float(y), z, role, put_back, z_sigma)
    return list(reflectors.values()), list(dict.fromkeys(remarks))
