"""Reading a file whose kind is not known beforehand."""

from typing import get_args

from rbdo import _checks
from rbdo._errors import InputError
from rbdo.excitation import Accelerogram, TabulatedSpectrum
from rbdo.io._document import Document, opened
from rbdo.io._hazard import Meaning, hazard_curves
from rbdo.io._kind import NOUNS, Kind, evident_kind, stated_kind
from rbdo.io._labels import Values
from rbdo.io._record import record
from rbdo.io._spectrum import nonzero_spectra
from rbdo.io._text import FilePath
from rbdo.risk import HazardCurve

_KINDS_BY_OPTION: dict[str, tuple[Kind, ...]] = {
    "dt": ("record",),
    "column": ("record",),
    "values": ("hazard",),
    "im": ("hazard",),
    "investigation_time": ("hazard", "spectrum"),
}


def read(
    path: FilePath,
    *,
    kind: Kind | None = None,
    dt: float | None = None,
    unit: str | None = None,
    column: str | int | None = None,
    im: str | None = None,
    values: Values | None = None,
    investigation_time: float | None = None,
    sheet: str | int | None = None,
) -> list[HazardCurve] | Accelerogram | list[TabulatedSpectrum]:
    """What `read_hazard_curves`, `read_record` or `read_spectra` returns, whichever suits the file's content.

    `kind` ("hazard", "record" or "spectrum") settles it for a bare table that could be more than one.
    """
    with opened(path, sheet) as document:
        kind = kind_of(
            document, kind, dt=dt, column=column, values=values, im=im, investigation_time=investigation_time
        )
        if kind == "record":
            return record(document, dt, unit, column)
        if kind == "hazard":
            return hazard_curves(document, im, None, Meaning(values, investigation_time, unit))
        return [spectrum.build(unit, None) for spectrum in nonzero_spectra(document, investigation_time)]


def kind_of(document: Document, kind: Kind | None, **options: object) -> Kind:
    """The kind that the user names, the file states, the options imply or the numbers show, in that order."""
    if kind is not None:
        _checks.choice("kind", kind, get_args(Kind))
    given = {name: _KINDS_BY_OPTION[name] for name, value in options.items() if value is not None}
    kind = kind or stated_kind(document) or next((kinds[0] for kinds in given.values()), None) or evident_kind(document)
    for name, kinds in given.items():
        if kind not in kinds:
            raise InputError(f"{name} does not apply to {NOUNS[kind]}: leave it out")
    return kind
