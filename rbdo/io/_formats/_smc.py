"""SMC, of the USGS National Strong Motion Project: 11 lines of text, 48 integers, 50 reals, comments, one channel."""

import re

from rbdo import _checks
from rbdo._errors import InputError
from rbdo.io._contents import Channel, Format, Kind
from rbdo.io._document import Document
from rbdo.io._formats._fortran import Lines, unsuited

_TITLE = re.compile(
    r"\s*\d +((?:UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER AMP.*|UNKNOWN) *\n", re.I
)
_EIGHT_INTEGERS = r"^(?: *-?\d+(?!\d)){8}$"
# Places in the headers, counted from 0.
_ANGLE_FROM_UP, _COUNT = 12, 16
_RATE, _LARGEST, _SMALLEST = 1, 29, 31
_UNSET_REAL = 1e38  # the files write 1.7E+38


def _kind(document: Document) -> Kind | None:
    found = _TITLE.match(document.head) and re.search(r"-32768|1\.?70*E\+3[89]", document.head, re.I)
    return "record" if found else None


def _read(document: Document) -> list[Channel]:
    title = _TITLE.match(document.head)
    assert title
    if "ACCELEROGRAM" not in title[1].upper():
        raise InputError(f"this SMC file holds {title[1].lower()}: use the corrected accelerogram of this record")
    lines = Lines(document.text)
    text, _ = lines.until(_EIGHT_INTEGERS, "the header of integers")
    lines.back()
    integers, reals = lines.numbers(48, 8, 10, "header values"), lines.numbers(50, 5, 15, "header values")
    if not 0 < reals[_RATE] < _UNSET_REAL:
        raise InputError("this SMC file has no even time step: use the corrected accelerogram of this record")
    lines.find(r"^\s*[^|\s]", "the first sample")
    lines.back()
    count = _checks.count("the header's number of samples", float(integers[_COUNT]), at_least=2)
    samples = lines.numbers(count, 8, 10)
    lines.check_end(count)
    named = re.search(r"component *= *(\S+)", text, re.I)
    name = named[1] if named else ""
    peaks = [abs(float(reals[place])) for place in (_LARGEST, _SMALLEST)]
    aside = "vertical" if integers[_ANGLE_FROM_UP] in (0, 180) else unsuited(name)
    peak = max(peaks) if max(peaks) < _UNSET_REAL else None
    return [Channel(samples, 1 / float(reals[_RATE]), "cm/s^2", name=name, peak=peak, unsuited=aside)]


FORMAT = Format("USGS SMC", _kind, _read)
