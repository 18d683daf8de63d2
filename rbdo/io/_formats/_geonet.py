"""Volume 2 (V2A) of New Zealand's GeoNet: each component's acceleration, velocity and displacement."""

import math
import re

from rbdo._errors import InputError
from rbdo.io._contents import Channel, Format, Kind
from rbdo.io._document import Document
from rbdo.io._formats._fortran import NUMBER, Lines, unsuited
from rbdo.io._labels import unit_in

_COUNT = r"Number of points +(\d{1,12}) +Duration"
_STEP = 25  # its place among the header's reals, counted from 0


def _kind(document: Document) -> Kind | None:
    found = re.search(_COUNT, document.head, re.I) and re.search(r"accelerogram", document.head[:500], re.I)
    return "record" if found else None


def _read(document: Document) -> list[Channel]:
    if re.search("uncorrected accelerogram", document.head[:500], re.I):
        raise InputError("this is GeoNet's uncorrected volume 1: use the V2A file of this record")
    lines, channels = Lines(document.text), []
    for _, announced in lines.each(_COUNT):
        printed = float(lines.find(rf"data at +({NUMBER}) sec intervals", "the line of the time step")[1])
        name = lines.find(r"^\s*Component +(\S+)", "the line 'Component'")[1]
        peak = lines.find(rf"Acceleration: +peak *({NUMBER}) *(\S+)", "the line of the peak acceleration")
        lines.find(r"Displacement:", "the line of the peak displacement")
        lines.numbers(40, 10, 8, "header values")
        step = float(lines.numbers(60, 10, 8, "header values")[_STEP])  # it has one more decimal than the text
        count = int(announced[1])
        samples = lines.numbers(count, 10, 8)
        step = step if math.isclose(step, printed, abs_tol=6e-4) else printed
        channels.append(
            Channel(samples, step, unit_in(peak[2]), name=name, peak=float(peak[1]), unsuited=unsuited(name))
        )
    return channels


FORMAT = Format("GeoNet V2A", _kind, _read)
