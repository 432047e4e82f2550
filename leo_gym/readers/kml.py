"""KML, as Google Earth and GIS programs write it. Nothing that it links to is fetched."""

import io
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from leo_gym import limits
from leo_gym.errors import LeoGymError
from leo_gym.parsing.notes import warn
from leo_gym.readers.features import Feature, positions

_OTHER_ROOTS = {"gpx": "GPX", "osm": "OpenStreetMap XML", "FeatureCollection": "GML", "svg": "an SVG drawing"}


def kml_features(path: Path, text: str) -> list[Feature]:
    root, features = _parsed(path, text), list[Feature]()
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise LeoGymError(f"{path}: this is {_OTHER_ROOTS.get(root.tag, 'XML')}, not KML; export it as KML or GeoJSON")
    for placemark in root.iter("Placemark"):
        try:
            features.append(_feature(placemark))
        except ValueError as error:
            raise LeoGymError(f"{path}, feature {len(features) + 1}: {error}") from None
    if root.find(".//NetworkLink") is not None:
        if not features:
            raise LeoGymError(f"{path}: this KML only links to another file; save the map with its places in it")
        warn(path, "the files that this KML links to are not read; save the map with all its places in it")
    return features


def _parsed(path: Path, text: str) -> Element:
    """Parse the text, and drop the namespaces from its tags."""
    depth = 0
    try:
        for event, element in iterparse(io.StringIO(text.lstrip()), ("start", "end"), forbid_dtd=True):
            depth += 1 if event == "start" else -1
            if depth > limits.MAX_XML_DEPTH:
                raise LeoGymError(f"{path}: XML nested deeper than the limit of {limits.MAX_XML_DEPTH}")
            element.tag = element.tag.rpartition("}")[2]
    except ParseError as error:
        raise LeoGymError(f"{path}: not valid XML, or cut off: {error}") from None
    except DefusedXmlException:
        raise LeoGymError(f"{path}: XML with a DOCTYPE is not read; remove that declaration") from None
    return element


def _feature(placemark: Element) -> Feature:
    given = [("name", placemark.findtext("name"))]
    given += [(one.get("name", ""), one.findtext("value")) for one in placemark.iter("Data")]
    given += [(one.get("name", ""), one.text) for one in placemark.iter("SimpleData")]
    feature = Feature({key: value for key, value in given if value})
    for point in placemark.iter("Point"):
        listed = _coordinates(point)
        feature.points += list(positions(listed))
        if listed and len(listed[0]) > 2 and point.findtext("altitudeMode", "").strip() == "absolute":
            feature.altitude_m = float(listed[0][2] or 0)
    for polygon in placemark.iter("Polygon"):
        rings = polygon.findall("outerBoundaryIs/LinearRing") + polygon.findall("innerBoundaryIs/LinearRing")
        feature.add_polygon(list(map(_coordinates, rings)))
    return feature


def _coordinates(shape: Element) -> list[list[str]]:
    return [one.split(",") for one in re.sub(r"\s*,\s*", ",", shape.findtext("coordinates", "")).split()]
