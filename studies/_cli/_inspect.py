"""What `rbdo inspect` says about a hazard curve, a record or a spectrum."""

from dataclasses import replace
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from rbdo.excitation._accelerogram import Accelerogram
from rbdo.io._document import opened
from rbdo.io._hazard import Meaning, hazard_curves
from rbdo.io._read import kind_of
from rbdo.io._record import record
from rbdo.io._spectrum import Ordinates, nonzero_spectra, unit_request
from rbdo.io._text import FilePath
from rbdo.risk._hazard import HazardCurve

_PERIODS = (0.2, 0.5, 1.0)  # s
_RETURN_PERIODS = (475, 2475)  # years
_ROWS_SHOWN = 200


def describe(
    path: FilePath,
    *,
    dt: float | None = None,
    unit: str | None = None,
    investigation_time: float | None = None,
    values: Any = None,
    im: str | None = None,
    kind: Any = None,
    sheet: str | int | None = None,
    column: str | int | None = None,
) -> dict[str, Any]:
    """The JSON of `rbdo inspect --json`. The options are those of `rbdo.io.read`."""
    with opened(path, sheet) as document:
        kind = kind_of(
            document, kind, dt=dt, column=column, values=values, im=im, investigation_time=investigation_time
        )
        if kind == "record":
            return {"kind": kind, **_record(record(document, dt, unit, column))}
        if kind == "hazard":
            curves = hazard_curves(document, im, None, Meaning(values, investigation_time, unit))
            return {"kind": kind, "curves": [_curve(curve) for curve in curves]}
        spectra = [_spectrum(spectrum, unit) for spectrum in nonzero_spectra(document, investigation_time)]
        return {"kind": kind, **(spectra[0] if len(spectra) == 1 else {}), "spectra": spectra}


def _curve(curve: HazardCurve) -> dict[str, Any]:
    return {
        "im": curve.im,
        "site": curve.site,
        **{f"im_{years}": curve.level(years) for years in _RETURN_PERIODS},
        **dict(zip(("lon", "lat"), curve.location or (None, None), strict=True)),
        "statistic": curve.statistic,
        "im_range": list(curve.range) if curve.levels.size else None,
    }


def _record(motion: Accelerogram) -> dict[str, Any]:
    return {
        "dt": motion.dt,
        "npts": motion.acceleration.size,
        "pga_g": motion.pga,
        "psa_g": dict(zip(map(str, _PERIODS), motion.psa(_PERIODS).tolist(), strict=True)),
    }


def _spectrum(ordinates: Ordinates, unit: str | None) -> dict[str, Any]:
    """Without a unit the periods can still be described, and the accelerations are null."""
    known = bool(unit or ordinates.unit)
    spectrum = ordinates.build(unit, None) if known else replace(ordinates, sa=ordinates.sa**0).build("g", None)
    shortest, longest = spectrum.range
    sa = {str(t): float(spectrum(t)) if known and shortest <= t <= longest else None for t in (0.0, *_PERIODS)}
    return {
        "name": spectrum.name,
        "site": spectrum.site,
        "poe": spectrum.probability,
        "return_period": spectrum.return_period,
        "damping": spectrum.damping,
        "n_periods": spectrum.periods.size,
        "period_range": [shortest, longest],
        "pga_g": sa.pop("0.0"),
        "max_sa_g": float(spectrum.sa.max()) if known else None,
        "sa_g": sa,
        **({} if known else {"missing": unit_request()}),
    }


def show(description: dict[str, Any]) -> RenderableType:
    """The plain output for what `describe` returned."""
    if description["kind"] == "record":
        rows = [
            ["Samples", str(description["npts"])],
            ["Time step (s)", description["dt"]],
            ["Duration (s)", description["dt"] * (description["npts"] - 1)],
            ["PGA (g)", description["pga_g"]],
            *([f"PSA at {period} s, 5% damping (g)", psa] for period, psa in description["psa_g"].items()),
        ]
        return _table("Record", ["Quantity", "Value"], rows, [])
    if description["kind"] == "hazard":
        curves = description["curves"]
        rows = [[c["im"], c["site"], *(c[f"im_{t}"] for t in _RETURN_PERIODS), c["im_range"]] for c in curves]
        headings = ["Measure", "Site", *(f"{years} years (g)" for years in _RETURN_PERIODS), "Usable levels (g)"]
        notes = []
        if any(None in row[2:4] for row in rows):
            notes.append("A dash under a return period means that the curve does not reach it.")
        if any(curve["im"] is None for curve in curves):
            notes.append('The file does not name its intensity measure: a study gives it, as in im = "PGA".')
        if statistics := dict.fromkeys(curve["statistic"] for curve in curves if curve["statistic"]):
            notes.append(f"Statistic: {', '.join(statistics)}.")
        return _table("Hazard curves", headings, rows, notes)
    spectra = description["spectra"]
    headings = ["Name", "Site", "Return period", "Periods (s)", "PGA (g)", *(f"Sa({t} s) (g)" for t in _PERIODS)]
    rows = [
        [s["name"], s["site"], s["return_period"], s["period_range"], s["pga_g"], *s["sa_g"].values()] for s in spectra
    ]
    missing = {f"No accelerations, because {s['missing']}." for s in spectra if "missing" in s}
    return _table("Response spectra", headings, rows, list(missing))


def _table(title: str, headings: list[str], rows: list[list[Any]], notes: list[str]) -> RenderableType:
    table = Table(title=title, title_justify="left")
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows[:_ROWS_SHOWN]:
        table.add_row(*(Text(_cell(value)) for value in row))  # a site's name is not markup
    if len(rows) > _ROWS_SHOWN:
        notes = [f"{len(rows) - _ROWS_SHOWN} more are listed with --json.", *notes]
    return Group(table, *map(Text, notes))


def _cell(value: str | float | list[float] | None) -> str:
    if isinstance(value, list):
        return " to ".join(map(_cell, value))
    if isinstance(value, float):
        return f"{value:.0f}" if value >= 1000 else f"{value:.4g}"
    return "-" if value is None else "".join(filter(str.isprintable, str(value)))
