"""Response spectra as plain tables: a column of periods or frequencies, and one or more of accelerations."""

import math
import re
from collections import defaultdict
from dataclasses import replace

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.io import _labels
from rbdo.io._cells import DECIMAL, is_number, to_float
from rbdo.io._contents import Ordinates
from rbdo.io._formats._groups import row_places
from rbdo.io._table import Table

_DAMPING_WORD = r"(?:damp(?:ing|ed)?(?![a-z])\.?(?: (?:ratio|factor|value))?|[ξζ]|(?<![a-z])(?:[xk]s?i|zeta)(?![a-z]))"
_DAMPING = re.compile(
    rf"(?<![\d.,])({DECIMAL}) ?(?:%|percent|pct)[ _-]?(?:of )?(?:critical |viscous )?damp"
    rf"|(?:{_DAMPING_WORD}|(?<![a-z])(?:[hdzβ]|beta)(?= ?= ?[\d.,]+ ?%))( ?[(\[]%[)\]])?"
    rf"(?: of| is)?[ \t=:(_,;\"]*({DECIMAL}) ?(%|percent|pct)?",
    re.I,
)


def read(table: Table) -> list[Ordinates]:
    table.check_loose_lines()
    header = table.header
    columns = [k for k in table.numeric if _labels.role(header[k]) not in (*_labels.NOT_VALUES, "site")]
    if len(columns) > 2 and not header[columns[0]] and any(header):
        columns = columns[1:]  # the row numbers of a data frame
    traits = {k: trait for k in range(len(header)) if (trait := _trait(header[k]))}
    columns = [k for k in columns if k not in traits]
    if len(columns) < 2:
        raise InputError("a spectrum needs a column of periods and a column of accelerations")
    names = rf"{_labels.PERIOD}|freq\w*|^t|^f"
    axes = [k for k in columns if _labels.says(header[k], names) and not _labels.unit_in(header[k])]
    axis = axes[0] if axes else columns[0]
    ordinates = [k for k in columns if k != axis and k not in axes and not _labels.other_quantity(header[k])]
    if not ordinates:
        _labels.require_spectral_acceleration(header[columns[-1]])
        raise InputError("the table has no column of accelerations")
    if not any(_labels.is_level(header[k]) for k in ordinates):
        _labels.require_spectral_acceleration(table.notes)
    x, *numbers = table.numbers([axis, *ordinates]).T
    periods = _periods(x, header[axis] or table.caption)

    keys = [tuple(cells[k] for k in traits) for _, cells in table.cells()]
    spare = [k for k in range(len(header)) if k not in columns and k not in traits]
    groups = defaultdict(list)
    for row, group in enumerate(zip(row_places(table, spare, keys, x), keys, strict=True)):
        groups[group].append(row)
    spectra = []
    for k, sa in zip(ordinates, numbers, strict=True):
        whole = _described(
            Ordinates(periods, sa, None, header[k] or f"column {k + 1}", (k, header[k])), header[k], table
        )
        for (site, key), rows in groups.items():
            spectrum = replace(whole, periods=periods[rows], sa=whole.sa[rows], site=site)
            for (place, trait), cell in zip(traits.items(), key, strict=True):
                spectrum = _with_trait(spectrum, trait, header[place], cell)
            spectra.append(spectrum)
    return spectra


def _periods(x: Array, heading: str) -> Array:
    _labels.refuse_logarithms(heading)
    if _labels.says(heading, r"freq\w*|hz|^f|omega|rad"):
        cycle = 2 * math.pi if _labels.says(heading, "rad|omega") else 1.0
        return cycle / _checks.vector("frequencies", x, at_least=1e-9)
    return x / 1000 if _labels.says(heading, r"ms|msec|millisec\w*") else x


def _trait(heading: str) -> str | None:
    """What a column says of the spectrum that each row belongs to."""
    bare = _labels.words(re.sub(r"[(\[][^\d]*$", "", heading))
    if _labels.unit_in(heading):
        return None
    if re.fullmatch(r"damp\w*(?: ratio)?|xi|zeta|ξ|ζ", bare):
        return "damping"
    return (
        "return_period" if re.fullmatch(r"return period|rp|tr", bare) else "unit" if bare in ("unit", "units") else None
    )


def _with_trait(spectrum: Ordinates, trait: str, heading: str, cell: str) -> Ordinates:
    if trait == "unit":
        unit, size = _labels.scaled_unit(f"({cell})")
        return replace(spectrum, unit=unit, sa=spectrum.sa * size)
    if not is_number(cell):
        raise InputError(f"the column {heading!r} holds {cell[:40]!r}, which is not a number")
    value = to_float(cell)
    if trait == "return_period":
        return replace(spectrum, return_period=_checks.positive(heading, value))
    in_percent = not cell.endswith("%") and ("%" in heading or value >= 1)
    return replace(spectrum, damping=value / 100 if in_percent else value, doubt=None)


def _described(spectrum: Ordinates, heading: str, table: Table) -> Ordinates:
    """With what its heading, or else the notes, say of its unit, its damping and its level of hazard."""
    _labels.refuse_logarithms(heading)
    # A bare power of ten above a spectrum is its rate of exceedance.
    _labels.refuse_unread_factor(re.sub(r"(?<![x×*])(?<![x×*] )(?:10\^?|1e)-\d+(?! ?g)", "", heading))
    unit, size = _labels.scaled_unit(heading, bare_factors=False)
    if unit is None and not _labels.strange_unit(heading):
        unit, in_notes = _labels.scaled_unit_in_notes(table.notes)
        size = in_notes if in_notes != 1 else size
    assert spectrum.column
    spectrum = replace(
        spectrum, unit=_labels.plain_share(unit, table.in_percent(spectrum.column[0])), sa=spectrum.sa * size
    )

    chance = re.search(rf"(?<![\d.,])({DECIMAL}) ?%(?: \w+)? ?(?:in|/) ?({DECIMAL})", heading, re.I)
    if chance:
        spectrum = replace(spectrum, probability=to_float(chance[1]) / 100, years=to_float(chance[2]))
    elif _labels.values_in(heading) != "probability":
        spectrum = replace(spectrum, return_period=_labels.years_in(heading))

    ratios = _dampings(heading)
    percent = None if chance else re.search(rf"(?<![\d.,])({DECIMAL}) ?%(?! ?(?:g|of|ile))", heading)
    if not ratios and percent and re.search(_DAMPING_WORD, table.notes, re.I) and len(_dampings(table.title)) != 1:
        ratios = {to_float(percent[1]) / 100}  # "2%", under a title that speaks of damping
    ratios = ratios or _dampings(table.title) or _dampings(table.notes)
    if len(ratios) == 1:
        return replace(spectrum, damping=ratios.pop())
    unread = re.search(r"damp(?!er)[^\n]{0,30}\d|\d ?%[^\n]{0,30}damp(?!er)", table.notes, re.I)
    return replace(spectrum, doubt=unread[0] if unread else "several ratios" if ratios else None)


def _dampings(text: str) -> set[float]:
    return {
        to_float(before or after) / (100 if before or sign or later_sign or to_float(after) >= 1 else 1)
        for before, sign, after, later_sign in _DAMPING.findall(text)
    }
