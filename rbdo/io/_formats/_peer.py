"""AT2, of PEER's ground-motion database: four lines of header, and the samples across the page."""

import re

from rbdo.io import _labels
from rbdo.io._cells import DECIMAL, to_float
from rbdo.io._contents import Channel, Format, Kind
from rbdo.io._document import Document
from rbdo.io._formats._fortran import unsuited
from rbdo.io._formats._notes import scaling
from rbdo.io._formats._stream import stream

COUNT_AND_STEP = re.compile(
    rf"NPTS\s*=\s*(\d{{1,12}})[\s,;]+DT\s*=\s*({DECIMAL}).*"
    rf"|(?<![\d.,])(\d{{1,12}})[ \t,;]+({DECIMAL})[ \t,;]+NPTS\W+DT.*",
    re.I,
)


def _kind(document: Document) -> Kind | None:
    match = COUNT_AND_STEP.search(document.head)
    if not match or not re.match(r'[\s,;"]*(?:[-+.\d]|$)', document.text[match.end() : match.end() + 1000]):
        return None
    # With a line for each sample, the file may be a table of times and samples under PEER's header.
    if document.text.count("\n", match.end()) >= int(match[1] or match[3]) > 0:
        table = document.table
        if len(table.numeric) == 2 and len(table.rows) == int(match[1] or match[3]):
            return None
    return "record"


def _read(document: Document) -> list[Channel]:
    match = COUNT_AND_STEP.search(document.head)
    assert match
    head = document.text[: match.start()]
    # The line of the quantity goes on to list the peak velocity in some files, and a station may have any name.
    quantity = re.search(r"\w+ TIME (?:SERIES|HISTORY)(?: IN UNITS OF [^\s.,]+)?", head, re.I)
    _labels.require_acceleration(quantity[0] if quantity else head)
    count, samples = int(match[1] or match[3]), stream(document.text, match.end())
    if samples.size - count < 8 and not samples[count:].any():
        samples = samples[:count]  # zeros that fill the last line
    title = head[: quantity.start()].strip().rpartition("\n")[2] if quantity else ""
    direction = re.search(r", *([\w-]+) *(?:\(.*\))?[\s,;\"]*$", title[-100:])
    name = direction[1] if direction else ""
    unit, size = _labels.scaled_unit_in_notes(head)
    factor, doubt = scaling(head)
    dt = to_float(match[2] or match[4]) / (1000 if re.search(r"[\d.] *(?:ms|millis)", match[0], re.I) else 1)
    return [Channel(samples * size, dt, unit, count, name, unsuited=unsuited(name), factor=factor, doubt=doubt)]


FORMAT = Format("PEER AT2", _kind, _read)
