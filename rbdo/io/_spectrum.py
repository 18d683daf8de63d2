"""Reading response spectra: OpenQuake's uniform-hazard spectra, ESM spectra and plain tables."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import GRAVITY, Array
from rbdo.excitation import TabulatedSpectrum
from rbdo.io import _labels
from rbdo.io._cells import DECIMAL, is_number, to_float
from rbdo.io._document import Document, opened
from rbdo.io._kind import PERIOD, UNIFORM_HAZARD, esm_fields, expect
from rbdo.io._options import agreed, choose_column, how_to_give, listing
from rbdo.io._sites import Place, SiteChoice, at_site, sites_of
from rbdo.io._table import Table
from rbdo.io._text import FilePath
from rbdo.risk import measure_period

_LARGEST_SA = 30.0  # g
_SAME_RETURN_PERIOD = 0.011  # 2500 years is the usual name for 2475
_DAMPING = re.compile(
    rf"(?<![\d.,])({DECIMAL}) ?(%)[ -]?(?:of critical )?damp|(?:damping(?: ratio)?|[ξζ])[ =:(]*({DECIMAL}) ?(%?)", re.I
)


@dataclass(frozen=True)
class Ordinates:
    """A spectrum as its file holds it. None stands for what the file does not say."""

    periods: Array
    sa: Array
    unit: str | None
    name: str = ""
    column: int | None = None
    site: Place = Place()  # noqa: RUF009
    damping: float | None = None
    probability: float | None = None
    return_period: float | None = None

    def build(self, unit: str | None, damping: float | None) -> TabulatedSpectrum:
        unit = agreed("unit", _labels.unit_name(unit), self.unit)
        if unit is None:
            raise InputError(unit_request())
        sa = self.sa * (_labels.UNITS[unit] / GRAVITY)
        if sa.max() > _LARGEST_SA:
            raise InputError(f"read in {unit}, the spectrum peaks at {sa.max():.3g} g: check its unit")
        damping = agreed("damping", None if damping is None else _checks.number("damping", damping), self.damping)
        return TabulatedSpectrum(
            self.periods,
            sa,
            0.05 if damping is None else damping,
            self.name,
            site=self.site.label,
            location=self.site.location,
            return_period=self.return_period,
            probability=self.probability,
        )


def unit_request() -> str:
    return f"the spectrum does not state its unit (g, m/s^2, cm/s^2...): give {how_to_give('unit', 'g')}"


def read_spectrum(
    path: FilePath,
    *,
    site: SiteChoice | None = None,
    return_period: float | None = None,
    probability: float | None = None,
    investigation_time: float | None = None,
    column: str | int | None = None,
    unit: str | None = None,
    damping: float | None = None,
    sheet: str | int | None = None,
) -> TabulatedSpectrum:
    """One acceleration spectrum from an OpenQuake uniform-hazard file, an ESM file, or a plain table or .xlsx sheet.

    site: a name, "longitude,latitude", or a place in the file counted from 1.
    return_period: in years, chooses among uniform-hazard spectra, to about 1%. So does `probability` of exceedance.
    investigation_time: the years that the probabilities refer to, if the file does not say.
    column: one of several spectra in a plain table, by heading or counted from 1.
    unit: of the ordinates, if the file names none (see `read_record`).
    damping: the ratio that the spectrum was computed for, if the file does not say and it is not 0.05.
    sheet: of a workbook, by name or counted from 1.

    ESM's spectra are absolute acceleration, which is a little above pseudo-acceleration; they are read as they are.
    """
    with opened(path, sheet) as document:
        spectra = at_site(find_spectra(document, investigation_time), site)
        if return_period is not None:
            spectra = _nearest(spectra, "return_period", return_period, _SAME_RETURN_PERIOD)
        if probability is not None:
            spectra = _nearest(spectra, "probability", probability, 1e-3)
        columns = {spectrum.column: spectrum for spectrum in spectra if spectrum.column is not None}
        if len(spectra) > 1 and column is None:
            for option in ("return_period", "probability"):
                held = [getattr(spectrum, option) for spectrum in spectra]
                if None not in held and len(set(held)) > 1:
                    names = [_rounded(value) for value in held]
                    mend = how_to_give(option, names[0])
                    raise InputError(f"the file holds spectra for {option} {listing(names)}: choose one with {mend}")
        if columns:
            spectra = [columns[choose_column(document.table.header, list(columns), column)]]
        elif column is not None:
            raise InputError("column does not apply to this file: choose with site and return_period")
        if len(spectra) > 1:
            raise InputError(f"{len(spectra)} rows have the same site: keep one, or name them")
        return spectra[0].build(unit, damping)


def read_spectra(
    path: FilePath,
    *,
    investigation_time: float | None = None,
    unit: str | None = None,
    damping: float | None = None,
    sheet: str | int | None = None,
) -> list[TabulatedSpectrum]:
    """Every spectrum of a file that is not zero, in its order. The options are `read_spectrum`'s."""
    with opened(path, sheet) as document:
        return [spectrum.build(unit, damping) for spectrum in nonzero_spectra(document, investigation_time)]


def nonzero_spectra(document: Document, years: float | None) -> list[Ordinates]:
    """A site of low hazard has zeros for the shortest return periods, which must not hide the rest of the file."""
    spectra = find_spectra(document, years)
    return [spectrum for spectrum in spectra if spectrum.probability is None or spectrum.sa.all()] or spectra


def find_spectra(document: Document, years: float | None) -> list[Ordinates]:
    expect(document, "spectrum")
    table = document.table
    table.check_loose_lines()
    years = None if years is None else _checks.positive("investigation_time", years)
    if any(map(UNIFORM_HAZARD.fullmatch, table.header)):
        return _uniform_hazard(table, agreed("investigation_time", years, _labels.investigation_time_in(table.notes)))
    if fields := esm_fields(document):
        return [_esm(table, fields, document.name)]
    spectra = _plain(table)
    return [replace(spectra[0], name=document.name)] if len(spectra) == 1 else spectra


def _rounded(value: float) -> float:
    return round(value) if value >= 10 else float(f"{value:.4g}")


def _nearest(spectra: list[Ordinates], option: str, wanted: float, tolerance: float) -> list[Ordinates]:
    wanted = _checks.positive(option, wanted)
    held = [value for spectrum in spectra if (value := getattr(spectrum, option))]
    if not held:
        if spectra[0].probability is not None:
            mend = how_to_give("investigation_time", 50)
            raise InputError(f"the file does not say how many years its probabilities refer to: give {mend}")
        raise InputError(f"{option} is {wanted:g}, but the file states none: leave {option} out")
    best = min(held, key=lambda value: abs(value - wanted))
    if abs(best - wanted) > tolerance * best:
        raise InputError(f"{option} is {wanted:g}, but the file holds {listing(map(_rounded, held))}: use one of those")
    return [spectrum for spectrum in spectra if getattr(spectrum, option) == best]


def _return_period(probability: float, years: float | None) -> float | None:
    probability = _checks.number("a probability in the header", probability, above=0, below=1)
    return None if years is None else -years / math.log1p(-probability)


def _uniform_hazard(table: Table, years: float | None) -> list[Ordinates]:
    """Columns headed `<probability>~<measure>`, and a row for each site."""
    groups: dict[float, dict[int, float]] = defaultdict(dict)
    for k, heading in enumerate(table.header):
        if match := UNIFORM_HAZARD.fullmatch(heading):
            period = to_float(match["im"]) if is_number(match["im"]) else measure_period(match["im"])
            if period is not None:
                groups[to_float(match["poe"])][k] = period
    if not groups:
        raise InputError("the file has no column of PGA or SA(T)")
    columns = [k for group in groups.values() for k in group]
    spectra = []
    for site, row in zip(sites_of(table), table.numbers(columns), strict=True):
        ordinates = dict(zip(columns, row, strict=True))
        for poe, group in groups.items():
            periods, sa = np.array(list(group.values())), np.array([ordinates[k] for k in group])
            name = f"{100 * poe:g}%" + (f" in {years:g} years" if years else "")
            recurrence = _return_period(poe, years)
            spectra.append(Ordinates(periods, sa, "g", name, site=site, probability=poe, return_period=recurrence))
    return spectra


def _esm(table: Table, fields: dict[str, str], name: str) -> Ordinates:
    _check_acceleration(fields["DATA_TYPE"])
    if len(table.numeric) != 2 or fields["NDATA"] not in ("", str(len(table.rows))):
        raise InputError(
            f"the header announces {fields['NDATA']} periods with an ordinate each, but the file holds "
            f"{len(table.rows)} rows of {len(table.numeric)}: it was cut short or edited, so fetch it again"
        )
    periods, sa = table.numbers(table.numeric).T
    # ITACA lists the peak ground velocity under period −1.
    return Ordinates(periods[periods >= 0], sa[periods >= 0], _labels.unit_in(fields.get("UNITS", "")), name)


def _check_acceleration(label: str) -> None:
    if quantity := _labels.other_quantity(label):
        raise InputError(f"the file holds a spectrum of {quantity}: use the spectrum of acceleration")


def _plain(table: Table) -> list[Ordinates]:
    header = table.header
    columns = [k for k in table.numeric if _labels.role(header[k]) not in ("other", "lon", "lat")]
    if len(columns) > 2 and not header[columns[0]] and any(header):
        columns = columns[1:]  # the row numbers of a data frame
    if len(columns) < 2:
        raise InputError("a spectrum needs a column of periods and a column of accelerations")
    axes = [
        k for k in columns if _labels.says(header[k], rf"{PERIOD}|freq\w*|^t|^f") and not _labels.unit_in(header[k])
    ]
    axis = axes[0] if axes else columns[0]
    ordinates = [k for k in columns if k != axis and k not in axes and not _labels.other_quantity(header[k])]
    if not ordinates:
        _check_acceleration(header[columns[-1]])
        raise InputError("the table has no column of accelerations")
    if not any(_labels.is_level(header[k]) for k in ordinates):
        _check_acceleration(table.notes)
    periods, *numbers = table.numbers([axis, *ordinates]).T
    if _labels.says(header[axis] or table.caption, r"freq\w*|hz|^f|omega|rad"):
        cycle = 2 * math.pi if _labels.says(header[axis] or table.caption, "rad|omega") else 1.0
        periods = cycle / _checks.vector("frequencies", periods, at_least=1e-9)

    unit, damping = _labels.unit_in_notes(table.notes), _damping(table.notes)
    spectra = []
    for k, sa in zip(ordinates, numbers, strict=True):
        heading = header[k]
        own_damping = _damping(heading)
        spectrum = Ordinates(periods, sa, _labels.unit_in(heading) or unit, heading or f"column {k + 1}", k)
        spectra.append(replace(spectrum, damping=damping if own_damping is None else own_damping, **_hazard(heading)))
    return spectra


def _damping(text: str) -> float | None:
    found = {
        to_float(before or after) / (100 if sign or later_sign or to_float(after) >= 1 else 1)
        for before, sign, after, later_sign in _DAMPING.findall(text)
    }
    return found.pop() if len(found) == 1 else None


def _hazard(heading: str) -> dict[str, Any]:
    """The level of hazard in a heading such as "475 years" or "10% in 50 years"."""
    if chance := re.search(rf"(?<![\d.,])({DECIMAL}) ?%(?: \w+)? ?(?:in|/) ?({DECIMAL})", heading, re.I):
        probability = to_float(chance[1]) / 100
        return {"probability": probability, "return_period": _return_period(probability, to_float(chance[2]))}
    return {} if _labels.values_in(heading) == "probability" else {"return_period": _labels.years_in(heading)}
