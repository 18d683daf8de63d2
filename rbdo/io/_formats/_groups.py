"""Columns that set the curves of a table apart, such as a soil or a model, beside those of the site."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise

from rbdo._types import Array
from rbdo.io._labels import role
from rbdo.io._sites import Place, sites_of
from rbdo.io._table import Table


def row_places(
    table: Table, spare: Sequence[int], keys: Sequence[Hashable] | None = None, x: Array | None = None
) -> list[Place]:
    """The site of each row, with the value of any spare column without which two curves would be taken for one.

    `keys` is what else sets rows apart. With `x`, a curve has one row for each of these values; without, just one row.
    """
    places = sites_of(table)
    spare = [k for k in spare if role(table.header[k]) not in ("site", "lon", "lat")]
    if not spare:
        return places
    rows = [cells for _, cells in table.cells()]
    # A counter of rows sets any two apart, so it is tried last.
    for k in sorted(spare, key=lambda k: role(table.header[k]) == "counter" or not table.header[k]):
        groups: dict[Hashable, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for i, (place, cells) in enumerate(zip(places, rows, strict=True)):
            groups[place, keys and keys[i]][cells[k]].append(i)
        if any(_are_curves(list(parts.values()), x, role(table.header[k])) for parts in groups.values()):
            places = [place.within(f"{table.header[k]} {cells[k]}") for place, cells in zip(places, rows, strict=True)]
    return places


def _are_curves(parts: list[list[int]], x: Array | None, part: str | None) -> bool:
    if len(parts) == 1 or x is None or part == "soil":
        return len(parts) > 1
    # Remarks, such as "frequent" and "rare", mark stretches of one curve. Curves of their own cover the same ground.
    spans = sorted((x[rows].min(), x[rows].max()) for rows in parts)
    return all(len(rows) > 1 for rows in parts) and any(low < high for (_, high), (low, _) in pairwise(spans))
