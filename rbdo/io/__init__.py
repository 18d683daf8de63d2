"""Readers of hazard curves, records and response spectra. They go by a file's content, never by its name.

Where a file leaves its meaning open, they raise an InputError that says what is missing and how to give it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rbdo.io._hazard import read_hazard, read_hazard_curves
    from rbdo.io._read import read
    from rbdo.io._record import read_record
    from rbdo.io._record_set import read_records, record_files
    from rbdo.io._spectrum import read_spectra, read_spectrum

__all__ = [
    "read",
    "read_hazard",
    "read_hazard_curves",
    "read_record",
    "read_records",
    "read_spectra",
    "read_spectrum",
    "record_files",
]

_HOMES = {
    "read": "_read",
    "read_hazard": "_hazard",
    "read_hazard_curves": "_hazard",
    "read_record": "_record",
    "read_records": "_record_set",
    "record_files": "_record_set",
    "read_spectra": "_spectrum",
    "read_spectrum": "_spectrum",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that decoding a study file does not import the compiled kernels.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
