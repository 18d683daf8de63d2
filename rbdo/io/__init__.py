"""Readers of hazard curves, records and response spectra. They go by a file's content, never by its name.

Where a file leaves its meaning open, they raise an InputError that says what is missing and how to give it.
"""

from typing import TYPE_CHECKING

from rbdo._lazy import lazy

if TYPE_CHECKING:
    from rbdo.io._hazard import read_hazard, read_hazard_curves
    from rbdo.io._read import read
    from rbdo.io._record import read_record
    from rbdo.io._record_set import read_records, record_files
    from rbdo.io._spectrum import read_spectra, read_spectrum
    from rbdo.io._text import decode, read_bytes

__all__ = [
    "decode",
    "read",
    "read_bytes",
    "read_hazard",
    "read_hazard_curves",
    "read_record",
    "read_records",
    "read_spectra",
    "read_spectrum",
    "record_files",
]

__getattr__, __dir__ = lazy(__name__)
