"""The file formats, one in each module. A file that is in none of them is read as a plain table."""

from rbdo.io._contents import Format, Kind
from rbdo.io._document import Document
from rbdo.io._formats import (
    _asce7,
    _cosmos,
    _csmip,
    _esm,
    _foreign,
    _geonet,
    _knet,
    _nrml,
    _obspy,
    _openquake_uhs,
    _opensha,
    _peer,
    _smc,
    _usgs,
)

# In the order in which they are asked. The first three look at bytes, and the last at the table.
FORMATS = (
    _obspy.MINISEED,
    _obspy.SAC,
    _foreign.FORMAT,
    _nrml.FORMAT,
    _asce7.FORMAT,
    _usgs.FORMAT,
    _opensha.FORMAT,
    _knet.FORMAT,
    _cosmos.FORMAT,
    _csmip.FORMAT,
    _smc.FORMAT,
    _geonet.FORMAT,
    _esm.FORMAT,
    _peer.FORMAT,
    _openquake_uhs.FORMAT,
)


def identify(document: Document) -> tuple[Format, Kind] | tuple[None, None]:
    """The format of a document and what it holds, or None twice for a plain table."""
    for format in FORMATS:
        if kind := format.kind(document):
            return format, kind
    return None, None
