"""Naming the sites of a file, and choosing one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias, TypeVar

from rbdo._errors import InputError
from rbdo.io._cells import NumberParser
from rbdo.io._document import plain_characters
from rbdo.io._labels import role
from rbdo.io._options import how_to_give, listing
from rbdo.io._table import Table

SiteChoice: TypeAlias = str | int | Sequence[float]
"""A site's name, its place in the file counted from 1, or its longitude and latitude."""

_SAME_PLACE = 0.0051  # degrees: coordinates rounded to two decimals, about 500 m


@dataclass(frozen=True)
class Place:
    name: str | None = None
    location: tuple[float, float] | None = None

    @property
    def label(self) -> str | None:
        return self.name or (self.location and "{:.10g},{:.10g}".format(*self.location))

    def within(self, group: str | None) -> "Place":
        """The same site, named after one of its soils or models too."""
        return Place(f"{self.label or ''} {group}".strip(), self.location) if group else self


class _Placed(Protocol):
    @property
    def site(self) -> Place: ...


Placed = TypeVar("Placed", bound=_Placed)


def sites_of(table: Table) -> list[Place]:
    """The site of each row, from the columns of names and coordinates that the table has."""
    roles = [role(heading) for heading in table.header]
    name = roles.index("site") if "site" in roles else None
    place = [roles.index("lon"), roles.index("lat")] if {"lon", "lat"} <= set(roles) else []
    if name is None and not place:
        return [Place()] * len(table.rows)
    sites, parse = [], NumberParser()
    for line, cells in table.cells():
        location = parse([cells[column] for column in place], line)
        sites.append(Place(None if name is None else cells[name], (location[0], location[1]) if place else None))
    return sites


def at_site(items: list[Placed], choice: SiteChoice | None) -> list[Placed]:
    """The items of the chosen site. A file with one site needs no choice."""
    sites = list(dict.fromkeys(item.site for item in items))
    labels = listing(site.label for site in sites)
    if choice is None:
        if len(sites) > 1:
            mend = how_to_give("site", sites[0].label or 1)
            raise InputError(f"the file holds {len(sites)} sites ({labels}): choose one with {mend}")
        return items
    found = _matches(sites, choice)
    if not found and sites == [Place()]:
        raise InputError(f"site is {choice!r}, but the file names no site: leave site out")
    if len(found) != 1:
        raise InputError(
            f"site {choice!r} {'matches several sites' if found else 'is not in the file'}: "
            f'give one of {labels}, or "longitude,latitude"'
        )
    return [item for item in items if item.site == found[0]]


def _matches(sites: list[Place], choice: SiteChoice) -> list[Place]:
    text = " ".join(plain_characters(str(choice)).casefold().split())
    if named := [site for site in sites if " ".join((site.label or "").casefold().split()) == text]:
        return named
    if ending := [site for site in sites if (site.name or "").casefold().endswith(f" {text}") and " " in text]:
        return ending  # "vs30 760", without the coordinates before it
    if text.isdecimal():
        # Where the names are numbers, a mistyped one must not turn into a place in the file.
        numbered = any((site.name or "").isdecimal() for site in sites)
        return [] if numbered else [site for place, site in enumerate(sites, 1) if str(place) == text]
    if not isinstance(choice, str | int | float):
        text = ",".join(map(str, choice))
    pair = re.fullmatch(r"[(\[]?([-+]?\d+\.?\d*) ?[,; ] ?([-+]?\d+\.?\d*)[)\]]?", text)
    if not pair:
        return []
    lon, lat = float(pair[1]), float(pair[2])
    gaps = {site: max(abs(site.location[0] - lon), abs(site.location[1] - lat)) for site in sites if site.location}
    exact = [site for site, gap in gaps.items() if gap < 1e-6]
    return exact or [site for site, gap in gaps.items() if gap <= _SAME_PLACE]
