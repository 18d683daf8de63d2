"""Tells a hazard curve, a record and a spectrum apart by their content."""

import re
from typing import Literal, TypeAlias

import numpy as np

from rbdo._errors import InputError
from rbdo.io import _labels
from rbdo.io._cells import DECIMAL
from rbdo.io._curves import level_columns
from rbdo.io._document import Document
from rbdo.io._options import how_to_give

Kind: TypeAlias = Literal["hazard", "record", "spectrum"]

NOUNS = {"hazard": "hazard curves", "record": "a record", "spectrum": "a response spectrum"}
PEER_LINE = re.compile(
    rf"NPTS\s*=\s*(\d{{1,12}})[\s,;]+DT\s*=\s*({DECIMAL}).*"
    rf"|(?<![\d.,])(\d{{1,12}})[ \t,;]+({DECIMAL})[ \t,;]+NPTS\W+DT.*",
    re.I,
)
UNIFORM_HAZARD = re.compile(rf"(?P<poe>{DECIMAL}) ?~ ?(?P<im>.+)")
PERIOD = r"(?<!return )period[seo]?(?! y)|hz"
HEAD = 20_000
"""The characters at the start of a file in which a format's header is looked for."""


def esm_fields(document: Document) -> dict[str, str]:
    """The `KEY: value` header of an ESM, ITACA or AFAD file; nothing for any other file."""
    pairs = re.findall(r'^[ \t"]*([\w/^]+)[ \t]*:(.*)', document.text[:HEAD], re.M)
    fields = {key.upper(): value.strip(' \t,;"') for key, value in pairs}
    return fields if {"NDATA", "SAMPLING_INTERVAL_S"} <= fields.keys() else {}


def stated_kind(document: Document) -> Kind | None:
    """The kind that the format or the headings declare."""
    if document.is_json:
        return "hazard"
    if fields := esm_fields(document):
        return "spectrum" if "SPECTR" in fields.get("DATA_TYPE", "").upper() else "record"
    if PEER_LINE.search(document.text[:HEAD]):
        return "record"
    table = document.table
    headings = [table.header[column] for column in table.numeric] if any(table.header) else []
    if any(map(UNIFORM_HAZARD.fullmatch, headings)):
        return "spectrum"
    if level_columns(table):
        return "hazard"
    ordinates = [heading for heading in headings if _labels.values_in(heading)]
    axes = [PERIOD + "|^freq\\w*", *[PERIOD] * len(headings)]  # in a later column, frequency may be a hazard's rate
    if any(_labels.says(h, axis) for h, axis in zip(headings, axes, strict=False) if h not in ordinates):
        # Beside periods, "475-year return period" heads a spectrum, but a column of rates makes hazard curves.
        levels_apart = any(_labels.is_level(heading) for heading in headings if heading not in ordinates)
        rates = any(not _labels.unit_in(heading) and _labels.years_in(heading) in (None, 1) for heading in ordinates)
        return "hazard" if rates and levels_apart else "spectrum"
    if ordinates and not any(re.match(r"t\b", heading, re.I) for heading in headings[:1]):
        return "hazard"
    return "record" if any(_labels.says(heading, "time") for heading in headings[:2]) and len(headings) > 1 else None


def expect(document: Document, kind: Kind) -> None:
    stated = stated_kind(document)
    if stated not in (None, kind):
        raise InputError(f"the file holds {NOUNS[stated]}, not {NOUNS[kind]}")


def evident_kind(document: Document) -> Kind:
    """The kind that the shape of the numbers leaves: only a record changes sign, only a spectrum has a hump."""
    table = document.table
    columns = [column for column in table.numeric if _labels.role(table.header[column]) != "other"]
    if all(any(_labels.says(heading, name) for heading in table.header) for name in ("^t", "^p?sa")):
        return "spectrum"
    if len(columns) < 2 or any(re.search(r"(?:^|[\s,;|\"])-[\d.]", row) for row in table.rows[:5000]):
        return "record"
    x, y = table.numbers(columns[-2:] if any(table.header) and not table.header[columns[0]] else columns[:2]).T
    y = y[np.argsort(x)]
    if y.min() < 0:
        return "record"
    if _labels.says(table.header[columns[0]], "^t") or _labels.says(table.notes, "spectrum|spectra|uhs"):
        return "spectrum"
    if y.max() > 1.2 * max(y[0], y[-1]) and y.min() > 0:
        return "spectrum"
    if y[-1] <= y[0] / 1000 or y[-1] >= 4 * y[0] or _labels.says(table.notes, r"hazard|exceed\w+|pga|poe"):
        return "hazard"
    raise InputError(
        "the file does not say whether it holds a hazard curve, a record or a spectrum: head its columns, or give "
        + how_to_give("kind", "hazard")
    )
