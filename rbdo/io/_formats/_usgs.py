"""Hazard curves from the USGS's web services, in the layouts of the 2023 model and of the earlier ones."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError
from rbdo.io import _labels
from rbdo.io._contents import Curve, Format, Kind
from rbdo.io._document import Document
from rbdo.io._formats._json import expecting, is_json, load
from rbdo.io._sites import Place
from rbdo.risk import measure_name

_LAYOUT = (
    "a USGS hazard response, which has response.hazardCurves[].data[].values.xs and ys, or response[].metadata.xvals "
    "and response[].data[].yvals (or xvalues and yvalues)"
)


def _kind(document: Document) -> Kind | None:
    return "hazard" if is_json(document) else None


def _read(document: Document) -> list[Curve]:
    root = load(document)
    with expecting(_LAYOUT):
        request = root.get("request") if isinstance(root, dict) else None
        responses = root.get("response", root) if isinstance(root, dict) else root
        blocks = list(_blocks(responses, request if isinstance(request, dict) else {}))
        soils = [_soil(metadata) for metadata, _ in blocks]
        return [
            curve
            for (metadata, data), soil in zip(blocks, soils, strict=True)
            for curve in _curves(metadata, data, soil if len(set(soils)) > 1 else None)
        ]


def _blocks(responses: Any, request: dict[str, Any]) -> Iterator[tuple[dict[str, Any], Any]]:
    """The metadata and the components of each measure at each site."""
    for response in responses if isinstance(responses, list) else [responses]:
        if isinstance(response, list):  # the static service has a list for each site class
            yield from (block for inner in response for block in _blocks([dict(inner)], request))
            continue
        metadata = {**request, **request.get("site", {}), **response.get("metadata", {})}
        if "hazardcurves" in response:
            yield from (({**metadata, "imt": curve["imt"]}, curve["data"]) for curve in response["hazardcurves"])
        else:
            yield metadata, [{"values": response["data"]}] if isinstance(response["data"], dict) else response["data"]


def _soil(metadata: dict[str, Any]) -> str | None:
    key = next((key for key in ("siteclass", "vs30") if metadata.get(key) is not None), None)
    return key and f"{key.replace('siteclass', 'site class')} {_value(metadata[key])}"


def _curves(metadata: dict[str, Any], data: list[dict[str, Any]], soil: str | None) -> Iterator[Curve]:
    im = measure_name(re.sub(r"(?i)^([\d.]+) second spectral.*", r"SA(\1)", _value(metadata["imt"])))
    totals = [entry for entry in data if str(entry.get("component", "total")).strip().lower() == "total"]
    if not totals:
        raise InputError(f"the response for {im} has no 'Total' component")
    x_label, y_label = str(metadata.get("xlabel", "")), str(metadata.get("ylabel", ""))
    for entry in totals:
        own = entry.get("values", {})
        levels = np.array(own.get("xs") or metadata.get("xvals") or metadata["xvalues"], dtype=float)
        rates = np.array(own.get("ys") or entry.get("yvals") or entry["yvalues"], dtype=float)
        if levels.ndim != 1 or levels.shape != rates.shape:
            raise InputError(f"the response for {im} has {levels.size} levels but {rates.size} rates")
        if levels.min() < 0:
            raise InputError(f"the levels of {im} are logarithms, or damaged: fetch the curves in g")
        known = np.flatnonzero(~np.isnan(rates)).max() + 1  # a tail may be padded with null
        lon, lat = (entry.get(key, metadata.get(key)) for key in ("longitude", "latitude"))
        site = Place(location=None if lon is None or lat is None else (_degrees(lon), _degrees(lat)))
        values, years = _labels.values_in(y_label) or "rate", _labels.years_in(y_label)
        unit, size = _labels.scaled_unit(x_label)
        curve = Curve(levels[:known] * size, rates[:known], values, years, unit or "g", im, site.within(soil))
        yield (
            curve
            if unit or not (strange := _labels.strange_unit(x_label))
            else replace(curve, unit=None, strange_unit=strange)
        )


def _degrees(member: Any) -> float:
    return _checks.number("a site's coordinate", float(member))


def _value(member: Any) -> Any:
    return member["value"] if isinstance(member, dict) else member


FORMAT = Format("USGS hazard JSON", _kind, _read)
