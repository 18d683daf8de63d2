"""OpenQuake's uniform-hazard spectra in CSV: columns headed `<probability>~<measure>`, and a row for each site."""

import re
from collections import defaultdict

import numpy as np

from rbdo._errors import InputError
from rbdo.io import _labels
from rbdo.io._cells import DECIMAL, is_number, to_float
from rbdo.io._contents import Format, Kind, Ordinates
from rbdo.io._document import Document
from rbdo.io._formats._groups import row_places
from rbdo.risk import measure_period

_HEADING = re.compile(rf"(?P<poe>{DECIMAL}) ?~ ?(?P<im>.+)")


def _kind(document: Document) -> Kind | None:
    return "spectrum" if "~" in document.text and any(map(_HEADING.fullmatch, document.table.header)) else None


def _read(document: Document) -> list[Ordinates]:
    table = document.table
    table.check_loose_lines()
    groups: dict[float, dict[int, float]] = defaultdict(dict)
    for k, heading in enumerate(table.header):
        if match := _HEADING.fullmatch(heading):
            period = to_float(match["im"]) if is_number(match["im"]) else measure_period(match["im"])
            if period is not None:
                groups[to_float(match["poe"])][k] = period
    if not groups:
        raise InputError("the file has no column of PGA or SA(T)")
    columns, years = [k for group in groups.values() for k in group], _labels.investigation_time_in(table.notes)
    others = [k for k, heading in enumerate(table.header) if not _HEADING.fullmatch(heading)]
    spectra = []
    for site, row in zip(row_places(table, others), table.numbers(columns), strict=True):
        ordinates = dict(zip(columns, row, strict=True))
        for poe, group in groups.items():
            periods, sa = np.array(list(group.values())), np.array([ordinates[k] for k in group])
            spectra.append(Ordinates(periods, sa, "g", site=site, probability=poe, years=years))
    return spectra


FORMAT = Format("OpenQuake uniform-hazard CSV", _kind, _read)
