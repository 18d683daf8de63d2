"""The `KEY: value` header (DYNA 1.2) of ESM, ITACA and AFAD, above a record or a response spectrum."""

import re

from rbdo._errors import InputError
from rbdo.io import _labels
from rbdo.io._cells import is_number, to_float
from rbdo.io._contents import Channel, Format, Kind, Ordinates
from rbdo.io._document import Document
from rbdo.io._formats._fortran import unsuited
from rbdo.io._formats._stream import stream

_SAMPLE = re.compile(r'^[ \t"]*[-+]?[.,]?\d[^:\n]*$', re.M)


def _fields(document: Document) -> dict[str, str]:
    pairs = re.findall(r'^[ \t"]*([\w/^]+)[ \t]*:(.*)', document.head, re.M)
    return {key.upper(): value.strip(' \t,;"') for key, value in pairs}


def _kind(document: Document) -> Kind | None:
    fields = _fields(document)
    if not {"NDATA", "SAMPLING_INTERVAL_S"} <= fields.keys():
        return None
    return "spectrum" if "SPECTR" in fields.get("DATA_TYPE", "").upper() else "record"


def _read(document: Document) -> list[Channel] | list[Ordinates]:
    fields = _fields(document)
    return [_spectrum(document, fields)] if _kind(document) == "spectrum" else [_record(document, fields)]


def _record(document: Document, fields: dict[str, str]) -> Channel:
    _labels.require_acceleration(fields.get("DATA_TYPE", ""))
    unit, step, count = fields.get("UNITS", ""), fields["SAMPLING_INTERVAL_S"], fields["NDATA"]
    if unit and not _labels.unit_in(unit):
        raise InputError(f"UNITS is {unit!r}, which is not a unit of acceleration: use the processed acceleration file")
    first = _SAMPLE.search(document.text, document.head.upper().find("NDATA"))
    samples = stream(document.text, first.start() if first else len(document.text))
    dt, name = to_float(step) if is_number(step) else None, fields.get("STREAM", "")
    announced = int(count) if count.isdecimal() and len(count) <= 12 else None
    return Channel(samples, dt, _labels.unit_in(unit), announced, name, unsuited=unsuited(name))


def _spectrum(document: Document, fields: dict[str, str]) -> Ordinates:
    table = document.table
    table.check_loose_lines()
    _labels.require_spectral_acceleration(fields["DATA_TYPE"])
    if len(table.numeric) != 2 or fields["NDATA"] not in ("", str(len(table.rows))):
        raise InputError(
            f"the header announces {fields['NDATA']} periods with an ordinate each, but the file holds "
            f"{len(table.rows)} rows of {len(table.numeric)}: it was cut short or edited, so fetch it again"
        )
    periods, sa = table.numbers(table.numeric).T
    # ITACA lists the peak ground velocity under period −1.
    return Ordinates(periods[periods >= 0], sa[periods >= 0], _labels.unit_in(fields.get("UNITS", "")), document.name)


FORMAT = Format("ESM", _kind, _read)
