"""miniSEED and SAC, the binary formats of seismology, through ObsPy. Neither can be trusted for the unit."""

import io
import re
import warnings
from functools import partial
from typing import Any

import numpy as np

from rbdo._errors import InputError
from rbdo.io._contents import Channel, Format, Kind
from rbdo.io._document import Document
from rbdo.io._formats._fortran import unsuited

_SAC_HEADER, _SAC_VERSION = 632, slice(304, 308)  # bytes
_SAC_QUANTITIES = {6: "displacement", 7: "velocity", 50: "volts"}  # by the header's IDEP
_SAC_TIME_SERIES = 1  # the header's IFTYPE
_SMALLEST_RECORD = 128  # bytes; a miniSEED file is a whole number of these


def _is_miniseed(document: Document) -> Kind | None:
    start = document.data[:64]
    return "record" if re.match(rb"[\d \0]{6}[DRQM][ \0][ -~\0]{12}", start) and b"\0" in start[20:] else None


def _is_sac(document: Document) -> Kind | None:
    versions = {int.from_bytes(document.data[_SAC_VERSION], order) for order in ("little", "big")}
    return "record" if len(document.data) >= _SAC_HEADER and versions & {6, 7} else None


def _traces(document: Document, name: str, code: str) -> list[Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the libraries that ObsPy uses
            import obspy
    except ImportError:
        raise InputError(
            f'this is a {name} file, which is read through ObsPy: install it with pip install "rbdo[obspy]"'
        ) from None
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        try:
            traces = list(obspy.read(io.BytesIO(document.data), format=code, check_compression=False))
        except Exception as error:  # ObsPy has no common class for them
            raise InputError(f"the {name} file is damaged or cut short, so fetch it again") from error
    # ObsPy skips a damaged record with a warning, and a last one that is cut short without any.
    lost = any("MSEED" in remark.category.__name__ for remark in remarks)
    if lost or not traces or (code == "MSEED" and len(document.data) % _record_length(traces)):
        raise InputError(f"the {name} file is damaged or cut short, so fetch it again")
    return traces


def _record_length(traces: list[Any]) -> int:
    return max(min(int(trace.stats.mseed.record_length) for trace in traces), _SMALLEST_RECORD)


def _read(name: str, code: str, document: Document) -> list[Channel]:
    traces, channels = _traces(document, name, code), []
    if len({trace.id for trace in traces}) < len(traces):
        raise InputError("a channel has gaps or overlaps: mend it with ObsPy's Stream.merge, and save it again")
    for trace in traces:
        header = trace.stats.get("sac", {})
        if header.get("iftype", _SAC_TIME_SERIES) != _SAC_TIME_SERIES or not header.get("leven", True):
            raise InputError("the file holds no evenly spaced time series: use the acceleration of this record")
        if quantity := _SAC_QUANTITIES.get(header.get("idep")):
            raise InputError(f"the file holds {quantity}, not acceleration: use the acceleration of this record")
        if trace.data.dtype.kind not in "fiu" or not np.isfinite(trace.data).all():
            raise InputError(f"the channel {trace.id} holds something other than numbers")
        whole = bool(np.all(trace.data == np.round(trace.data)))
        channels.append(
            Channel(
                trace.data.astype(float),
                float(f"{trace.stats.delta:.7g}"),  # SAC holds it in single precision
                None,
                name=trace.stats.channel if len({other.stats.channel for other in traces}) == len(traces) else trace.id,
                unsuited=unsuited(trace.stats.channel),
                doubt="whole numbers, which are likely a recorder's counts" if whole else None,
            )
        )
    return channels


MINISEED = Format("miniSEED", _is_miniseed, partial(_read, "miniSEED", "MSEED"))
SAC = Format("SAC", _is_sac, partial(_read, "SAC", "SAC"))
