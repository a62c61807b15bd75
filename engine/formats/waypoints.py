"""Places to go to, as GPX for a navigator and KML for a globe."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from .xml_text import write_xml


@dataclass(frozen=True, eq=False)
class Waypoint:
    name: str
    text: str
    longitude: float
    latitude: float
    track: np.ndarray  # [point, 2] longitude and latitude along its stretch


def write_waypoints(path: Path, title: str, places: Sequence[Waypoint]) -> None:
    root = Element("gpx", version="1.1", creator="DikeSAR", xmlns="http://www.topografix.com/GPX/1/1")
    SubElement(SubElement(root, "metadata"), "name").text = title
    for place in places:
        point = SubElement(root, "wpt", lat=f"{place.latitude:.8f}", lon=f"{place.longitude:.8f}")
        SubElement(point, "name").text, SubElement(point, "desc").text = place.name, place.text
    for place in places:
        SubElement(track := SubElement(root, "trk"), "name").text = place.name
        segment = SubElement(track, "trkseg")
        for longitude, latitude in place.track:
            SubElement(segment, "trkpt", lat=f"{latitude:.8f}", lon=f"{longitude:.8f}")
    write_xml(path, root)


def write_placemarks(path: Path, title: str, places: Sequence[Waypoint]) -> None:
    """A viewer reads a description as HTML, so that is escaped once more."""
    document = SubElement(root := Element("kml", xmlns="http://www.opengis.net/kml/2.2"), "Document")
    SubElement(document, "name").text = title
    line = SubElement(SubElement(document, "Style", id="stretch"), "LineStyle")
    SubElement(line, "color").text, SubElement(line, "width").text = "ff0061e6", "5"
    for name, kind in ("places", "Point"), ("stretches", "LineString"):
        SubElement(folder := SubElement(document, "Folder"), "name").text = name
        for place in places:
            mark, points = (
                SubElement(folder, "Placemark"),
                [(place.longitude, place.latitude)] if kind == "Point" else place.track,
            )
            SubElement(mark, "name").text, SubElement(mark, "description").text = (
                place.name,
                html.escape(place.text, False),
            )
            SubElement(mark, "styleUrl").text = "#stretch"
            SubElement(SubElement(mark, kind), "coordinates").text = " ".join(f"{x:.8f},{y:.8f}" for x, y in points)
    write_xml(path, root)
