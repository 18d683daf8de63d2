"""K-NET and KiK-net, the networks of Japan's NIED: one channel of counts under 17 lines of header."""

import re

from rbdo import _checks
from rbdo._errors import InputError
from rbdo.io._contents import Channel, Format, Kind
from rbdo.io._document import Document
from rbdo.io._formats._fortran import NUMBER, Lines, unsuited

_KIK_NET = {"1": "N-S", "2": "E-W", "3": "U-D", "4": "N-S", "5": "E-W", "6": "U-D"}
_BOREHOLE = ("1", "2", "3")


def _kind(document: Document) -> Kind | None:
    found = all(
        re.search(rf"^\s?\s?\s?\s?{key}", document.head, re.I | re.M) for key in ("Origin Time", "Station Code")
    )
    return "record" if found and re.search(r"Scale Factor|Sampling Freq\(", document.head, re.I) else None


def _read(document: Document) -> list[Channel]:
    lines = Lines(document.text)
    rate = float(lines.find(rf"Sampling Freq\(Hz\)\s+({NUMBER})", "the line 'Sampling Freq(Hz)'")[1])
    duration = float(lines.find(rf"Duration Time\(s\)\s+({NUMBER})", "the line 'Duration Time(s)'")[1])
    direction = lines.find(r"Dir\.\s*(\S*)", "the line 'Dir.'")[1]
    scale = lines.find(rf"Scale Factor\s+({NUMBER}) ?\(gal\) ?/ ?({NUMBER})$", "a 'Scale Factor' in gal")
    peak = float(lines.find(rf"Max\. Acc\. \(gal\)\s+({NUMBER})", "the line 'Max. Acc. (gal)'")[1])
    lines.find(r"Memo\.", "the line 'Memo.'")
    rate, full_scale = _checks.positive("the sampling frequency", rate), _checks.positive("the scale", float(scale[2]))
    count = round(_checks.number("the duration times the sampling frequency", rate * duration, at_least=2))
    counts = lines.numbers(count, 8, 9)
    lines.check_end(count)
    if abs(counts).max() > 2**31:
        raise InputError("a count is larger than any recorder's: the file is damaged, so fetch it again")
    name = _KIK_NET.get(direction, direction)
    # The recorder's zero is arbitrary. NIED's own peak is measured from the mean.
    samples = (counts - counts.mean()) * _checks.number("the scale factor", float(scale[1]) / full_scale, below=1e9)
    aside = "from a borehole" if direction in _BOREHOLE else unsuited(name)
    return [Channel(samples, 1 / rate, "cm/s^2", name=name, peak=peak, unsuited=aside)]


FORMAT = Format("K-NET or KiK-net", _kind, _read)
