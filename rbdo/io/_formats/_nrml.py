"""NRML, the XML of OpenQuake: hazard curves (also in version 0.3, as EFEHR serves it) and uniform-hazard spectra."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.io._contents import Curve, Format, Kind, Ordinates
from rbdo.io._document import Document
from rbdo.io._labels import statistic_name
from rbdo.io._sites import Place
from rbdo.risk import measure_name

MAX_CHARACTERS = 20_000_000
MAX_MARKS = 500_000  # of tags and attributes; a site takes eight


def _kind(document: Document) -> Kind | None:
    if not re.match(r"\s*<(?:[?!]|[a-z_][\w:.-]*[\s/>])", document.head, re.I):
        return None
    if re.search(r"<(?:\w+:)?uniformHazardSpectra\b", document.head, re.I):
        return "spectrum"
    if re.search(r"<(?:\w+:)?hazardCurve(?:s|Field)\b", document.head, re.I):
        return "hazard"
    if re.search(r"<(?:\w+:)?hazardMap\b", document.head, re.I):
        raise InputError("this is a hazard map, with one level for each site: export the hazard curves instead")
    if not re.match(r"\s*<(?:[?!]|(?:\w+:)?nrml)", document.head, re.I) and not document.text.rstrip().endswith(">"):
        return None  # a table whose title has angle brackets
    raise InputError("the file is XML, but holds neither OpenQuake's hazard curves nor its spectra: export it as CSV")


def _read(document: Document) -> list[Curve] | list[Ordinates]:
    root = _parse(document.text)
    if _kind(document) == "spectrum":
        return [spectrum for group in _groups(root, "uniformhazardspectra") for spectrum in _spectra(group)]
    shared = next(root.iter("hazardprocessing"), root).attrib
    return [c for group in _groups(root, "hazardcurves", "hazardcurvefield") for c in _curves(group, shared)]


def _parse(text: str) -> Element:
    """With the names of tags and attributes in lower case, and without their namespaces."""
    if len(text) > MAX_CHARACTERS or text.count("<") + text.count("=") > MAX_MARKS:
        raise InputError(
            f"the XML is larger than the limit of {MAX_CHARACTERS / 1e6:g} MB and {MAX_MARKS:,} tags and attributes: "
            "export fewer sites, or CSV"
        )
    if re.search(r"<!(?:DOCTYPE|ENTITY)", text, re.I):  # entities can expand without bound, or name other files
        raise InputError("the XML declares a document type or entities, which NRML does not: export it again")
    try:
        root = ElementTree.fromstring(re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", text, flags=re.I))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"the XML is malformed or cut short ({error})") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
        element.attrib = {key.rpartition("}")[2].lower(): value.strip() for key, value in element.attrib.items()}
    return root


def _groups(root: Element, *tags: str) -> list[Element]:
    """Only near the root, so that nested ones cannot be read over and over."""
    return [group for group in (root, *root, *root.iterfind("hazardresult/*")) if group.tag in tags]


def _curves(group: Element, shared: dict[str, str]) -> Iterator[Curve]:
    common = next((child for child in group if child.tag in ("imls", "iml")), None)
    said = {**shared, **group.attrib, **({} if common is None else common.attrib)}
    im = said.get("imt")
    if im and im.upper() == "SA":
        period = _attribute(said, "saperiod")
        im = None if period is None else f"SA({period:f})"
    if (im or "").upper().startswith("SA") and _attribute(said, "sadamping") not in (None, 5, 0.05):
        raise InputError(f"the curves are for a damping of {said['sadamping']}: compute them for 5%")
    statistic = (
        said.get("quantilevalue") if said.get("statistics", "").lower() == "quantile" else said.get("statistics")
    )
    years = _attribute(said, "investigationtime") or _attribute(said, "investigationtimespan")
    branch = " ".join(filter(None, (said.get("sourcemodeltreepath"), said.get("gsimtreepath"))))
    shared_levels = None if common is None else _numbers(common, "IMLs")
    for node in group:
        if node.tag in ("hazardcurve", "hcnode"):
            levels = _numbers(node.find("imls"), "IMLs") if shared_levels is None else shared_levels
            poes = _numbers(next((e for e in node.iter() if e.tag in ("poes", "poe")), None), "poEs", levels.size)
            name = statistic_name(statistic or branch) or None
            yield Curve(levels, poes, "probability", years, "g", im and measure_name(im), _place(node), name)


def _spectra(group: Element) -> Iterator[Ordinates]:
    periods, years = _numbers(group.find("periods"), "periods"), _attribute(group.attrib, "investigationtime")
    for node in group.iterfind("uhs"):
        poe = _attribute({**group.attrib, **node.attrib}, "poe")
        sa = _numbers(node.find("imls"), "IMLs", periods.size)
        yield Ordinates(periods, sa, "g", site=_place(node), probability=poe, years=years)


def _place(node: Element) -> Place:
    position = next(node.iter("pos"), None)
    if position is None:
        return Place()
    lon, lat = _numbers(position, "pos", 2)
    return Place(location=(float(lon), float(lat)))


def _numbers(element: Element | None, name: str, size: int | None = None) -> Array:
    if element is None or not (cells := (element.text or "").split()):
        raise InputError(f"an element <{name}> is missing or empty")
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        raise InputError(f"<{name}> must hold numbers, but has {' '.join(cells)[:60]!r}") from None
    return _checks.vector(f"<{name}>", values, size=size)


def _attribute(attributes: dict[str, str], key: str) -> float | None:
    if key not in attributes:
        return None
    try:
        value = float(attributes[key])
    except ValueError:
        raise InputError(f"the attribute {key} must be a number, but is {attributes[key][:40]!r}") from None
    return _checks.number(f"the attribute {key}", value, **({"at_least": 0} if key.startswith("sa") else {"above": 0}))


FORMAT = Format("OpenQuake XML", _kind, _read)
