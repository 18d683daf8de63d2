"""`_SearchResults.csv`, in which PEER's ground-motion database lists a download's records and their scale factors."""

from rbdo import _checks
from rbdo._errors import InputError
from rbdo.io._cells import DELIMITERS, is_number, split, to_float

NAME = "_searchresults.csv"

_FACTOR = "scale factor"
_HORIZONTAL = ("horizontal-1 acc. filename", "horizontal-2 acc. filename")
_VERTICAL = "vertical acc. filename"


def scale_factors(text: str) -> dict[str, float | None]:
    """The factor of each listed file, by its name in lower case. Vertical components have None."""
    lines = text.split("\n")
    start = next((i for i, line in enumerate(lines) if _HORIZONTAL[0] in line.lower()), None)
    if start is None:
        raise InputError("it has no column 'Horizontal-1 Acc. Filename': fetch it again from PEER, or take it away")
    delimiter = max(DELIMITERS[:-1], key=lines[start].count)
    header = [cell.lower() for cell in split(lines[start], delimiter)]
    if missing := [heading for heading in (_FACTOR, *_HORIZONTAL, _VERTICAL) if heading not in header]:
        raise InputError(f"it has no column {missing[0]!r}: fetch it again from PEER, or take it away")

    factors: dict[str, float | None] = {}
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = split(line, delimiter)
        if not cells or cells[0].startswith("--"):
            break
        # Counted from the end, because the name of a station may hold a comma.
        *horizontal, vertical = (
            cells[header.index(heading) - len(header)].lower() if len(cells) >= len(header) else ""
            for heading in (*_HORIZONTAL, _VERTICAL)
        )
        if not vertical:
            raise InputError(f"line {number} has {len(cells)} values, but the table has {len(header)} columns")
        factor = _factor(cells[header.index(_FACTOR)], number)
        factors |= {name: factor for name in horizontal if name.strip("-")} | {vertical: None}
    return factors


def _factor(cell: str, line: int) -> float:
    if not cell.strip("-"):
        return 1.0  # a search without scaling
    if not is_number(cell):
        raise InputError(f"line {line}: the scale factor {cell[:40]!r} is not a number")
    return _checks.positive(f"line {line}: the scale factor", to_float(cell))
