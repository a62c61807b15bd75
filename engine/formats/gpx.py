"""Routes as GPX, which navigators and autopilots read."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from .xml_text import write_xml


def waypoint_name(route: str, number: int) -> str:
    return f"{route}-{number + 1}"


def write_gpx(path: Path, routes: Mapping[str, np.ndarray]) -> None:
    """Each route is [point, 3]: longitude and latitude in degrees, and height."""
    root = ElementTree.Element("gpx", version="1.1", creator="DikeSAR", xmlns="http://www.topografix.com/GPX/1/1")
    for name, points in routes.items():
        route = ElementTree.SubElement(root, "rte")
        ElementTree.SubElement(route, "name").text = name
        for number, (longitude, latitude, height) in enumerate(points):
            point = ElementTree.SubElement(route, "rtept", lat=f"{latitude:.8f}", lon=f"{longitude:.8f}")
            ElementTree.SubElement(point, "ele").text = f"{height:.1f}"
            ElementTree.SubElement(point, "name").text = waypoint_name(name, number)
    write_xml(path, root)
