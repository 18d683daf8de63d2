"""The designs of a run, as a report reads them: each one's sizes, in words and in the study's units."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rbdo.structures import ShearBuilding
from studies._blocks import Block, DataTable
from studies._decision._stored import Stored, building_figures
from studies._decision._words import Words, capital, key_title, listed, spaced, storeys
from studies._run_folder._output import plain
from studies._tables._building import numbers
from studies._tables._quantities import AS_WEIGHT, DAMPING, Path, Use, unit_of
from studies._tables._shown import WIDTH, Unit, kind_of

Results = dict[str, Any]

_DIGITS = 4
_OF_STOREYS = {
    ("building", "storey_height"): "heights",
    ("building", "masses"): "masses",
    ("building", "stiffnesses"): "stiffnesses",
    ("building", "hysteresis", "yield_shear"): "yield_shears",
    ("building", "dampers"): "dampers",
}
_AS_MASS = {weight: mass for mass, weight in AS_WEIGHT.items()}
_UNNAMED = {
    "width": Use(("building", "widths"), "m", None, True),
    "damper": Use(("building", "dampers"), DAMPING, None, True),
}


def response_of(results: Results, building: Callable[[Any], ShearBuilding]) -> Stored:
    """What the run stored. One of rbdo 0.1.0 has no profiles, and its buildings are made again from its designs."""
    if "response" in results:
        return results["response"]
    return {
        "buildings": [plain(building_figures(building(d["x"]))) for d in results["designs"] or [results["nearest"]]]
    }


@dataclass
class Size:
    """A number of the building, or one for each storey. A product has its name for a value, and no `kind` of unit."""

    title: str
    kind: str | None
    path: Path  # under which the study file gave it a unit
    values: list[Any]
    in_storeys: bool
    chosen: bool = False


@dataclass(frozen=True)
class Designs:
    """`response` is what `simulated` stored. It has a building for each design, and then any baseline's."""

    study: Any  # a BuildingStudy, whose other tables depend on its kind
    results: Results
    response: Stored
    words: Words

    @property
    def all(self) -> list[Results]:
        """The front; or the nearest design, where none is feasible."""
        return self.results["designs"] or [self.results["nearest"]]

    @cached_property
    def index(self) -> int:
        """Of the recommended design."""
        chosen = self.results["best"] or self.results["nearest"]
        return next(i for i, design in enumerate(self.all) if np.array_equal(design["x"], chosen["x"]))

    @property
    def best(self) -> Results:
        return self.all[self.index]

    @property
    def outdone(self) -> bool:
        """Whether the total cost decides, and the baseline has the lower one with no limit against it."""
        results, baseline = self.results, self.results.get("baseline")
        if not (baseline and results["best"] and results["variables"]) or baseline["expected_loss"] is None:
            return False
        by_total = len(results["objectives"]) > 1 or "total_cost" in results["objectives"]
        # The building without its devices is not checked against the limits.
        allowed = not (baseline["violated"] if baseline["kind"] == "named" else results["detail"]["limits"])
        return by_total and allowed and baseline["total_cost"] < self.best["total_cost"]

    @property
    def label(self) -> str:
        """What tables and charts call the best design."""
        return "Best found" if self.outdone else "Recommended"

    def building(self, index: int | None = None) -> Stored:
        return self.response["buildings"][self.index if index is None else index]

    def chosen(self, index: int) -> dict[str, list[str]]:
        """What was designed, under each title; for the storeys, from the ground up."""
        sizes = {key: size for key, size in self._sizes[index].items() if size.chosen}
        return {self._units[key].titled(s.title): self._cells(key, s) for key, s in sizes.items()}

    def in_storeys(self, title: str) -> bool:
        """Whether what was `chosen` under this title has a value for each storey."""
        return any(s.in_storeys and self._units[key].titled(s.title) == title for key, s in self._sizes[0].items())

    def schedule(self, index: int) -> Iterator[Block]:
        """A table of the storeys, and one of whatever has no value in each."""
        # What was chosen comes first, where a narrow screen still shows it.
        sizes = dict(sorted(self._sizes[index].items(), key=lambda item: not item[1].chosen))
        columns = {
            self._units[key].titled(size.title): self._cells(key, size)
            for key, size in sizes.items()
            if size.in_storeys
        }
        marked = [self._units[key].titled(size.title) for key, size in sizes.items() if size.chosen]
        rows = [[i, *row] for i, row in enumerate(zip(*columns.values(), strict=True), 1)]
        caption = "Schedule of the storeys, from the roof down."
        caption += " What the study chose is in bold." * bool(marked)
        if "products" in self.all[index]:
            caption += " A force, a stiffness or a coefficient is the total of its storey."
        yield DataTable(["Storey", *columns], rows[::-1], caption=caption, stressed=marked)
        others = [
            [size.title, f"{', '.join(self._cells(key, size))} {self._units[key].name}", size.chosen]
            for key, size in sizes.items()
            if not size.in_storeys
        ]
        if others:
            rows = [[title, *(("", text) if chosen else (text, ""))] for title, text, chosen in others]
            kept = [0, *(i for i in (1, 2) if any(row[i] for row in rows))]
            titles = [("For the whole building", "Given", "Chosen")[i] for i in kept]
            yield DataTable(titles, [[row[i] for i in kept] for row in rows], stressed=["Chosen"])

    def at_bounds(self) -> str:
        """A sentence on the recommended design's sizes that wider bounds might improve, or nothing."""
        places: dict[str, list[int]] = {}
        for name in self.results["detail"]["at_bound"]:
            variable, number = self._variable(name)
            sizes = [size for size in self._sizes[self.index].values() if size.path == self._path(variable)]
            whole = all(use.whole for use in self._uses(variable))
            for size in sizes[:1]:
                own = [number] if number and size.in_storeys and whole else []
                places.setdefault(size.title[0].lower() + size.title[1:], []).extend(own)
        parts = [
            "the " + re.sub(r"(.+): (.+)", r"\2 of the \1", title) + (f" in {storeys(at)}" if at else "")
            for title, at in places.items()
        ]
        return f" It is at the end of the range for {listed(parts)}, so a wider range may do better." * bool(parts)

    def _cells(self, key: Path, size: Size) -> list[str]:
        if size.values and isinstance(size.values[0], str):
            return size.values
        shown = [(value or 0.0) / self._units[key].size for value in size.values]
        # All have the decimals that give the largest its digits, less any that are 0 in all.
        places = max(_DIGITS - 1 - math.floor(math.log10(max(map(abs, shown)) or 1)), 0)
        places = next(p for p in range(places + 1) if all(round(v, p) == round(v, places) for v in shown))
        nothing = "–" if size.in_storeys else "0"
        return [f"{value:,.{places}f}" if value else nothing for value in shown]

    @cached_property
    def _units(self) -> dict[Path, Unit]:
        """One for each size, in all designs alike."""
        found, units = {}, self.words.units
        for key, size in self._sizes[0].items():
            values = [v for sizes in self._sizes for v in sizes[key].values if size.kind and v]
            floors = key[-1] in ("masses", "base_mass")
            found[key] = units.of_weight(values)[1] if floors else units.of(size.kind, values, size.path)
            if key[-1] == "coefficient" and any(not size.kind or each[key].kind != size.kind for each in self._sizes):
                found[key] = Unit("N·(s/m)^exponent", 1.0)
        return found

    @cached_property
    def _sizes(self) -> list[dict[Path, Size]]:
        each = [self._designed(design, self._given(self.building(i))) for i, design in enumerate(self.all)]
        # A column that is empty in every design says nothing.
        used = {k for sizes in each for k, s in sizes.items() if s.chosen or any(s.values)}
        return [{key: size for key, size in sizes.items() if key in used} for sizes in each]

    def _given(self, building: Stored) -> dict[Path, Size]:
        sizes: dict[Path, Size] = {
            path: Size(key_title(path), kind_of(path, unit_of(path, {})), path, list(building[name]), True)
            for path, name in _OF_STOREYS.items()
        }
        sizes["building", "masses"].title = f"Floor {self.words.units.of_weight(building['masses'])[0]}"
        if widths := numbers(self.study.building.widths):
            path: Path = ("building", "widths")
            values = np.broadcast_to(widths, len(building["masses"])).tolist()
            sizes[path] = Size(key_title(path), WIDTH, path, values, True)
        named = {use.path for uses in self.study.building.written.uses.values() for use in uses}
        for name, device in building["devices"].items():
            for place, (key, value) in enumerate(device["keys"].items()):
                path, values = ("devices", name, key), np.ravel(value).tolist()
                # A device is ordered by its first key. The others get a column only where they may vary.
                column = device["in_storeys"] and (
                    place == 0 or (np.size(value) > 1 and (np.ptp(value) > 0 or path in named))
                )
                values = np.broadcast_to(values, len(building["masses"])).tolist() if column else values[:1]
                kind = unit_of(path, device["keys"] | {"model": device["model"]})
                kind = None if key == "coefficient" and np.ptp(device["keys"].get("exponent", 1)) else kind
                sizes[path] = Size(key_title(path, device["model"]), kind, path, values, column)
                if key == "base_mass":
                    sizes[path].title = capital(f"{spaced(name)}: {self.words.units.of_weight(values)[0]} of the slab")
        return sizes

    def _designed(self, design: Results, sizes: dict[Path, Size]) -> dict[Path, Size]:
        values: dict[str, list[Any]] = {}
        for name, value in zip(self.results["variables"], design["x"], strict=True):
            values.setdefault(self._variable(name)[0], []).append(value)
        count = len(sizes["building", "masses"].values)
        for name, chosen in (values | design.get("products", {})).items():
            named, own = name in self.study.building.written.uses, self._path(name)
            for use in self._uses(name):
                path = (*use.path[:-1], _AS_MASS.get(use.path[-1], use.path[-1]))
                column = use.whole and len(chosen) == count and (count > 1 or path[0] == "building")
                if use.column:
                    title = f"{spaced(path[1])}: product" if path[0] == "devices" else "section"
                    if (several := self.study.design.variables[name].count or 1) > 1:
                        title += f" ({several} of each)"
                    sizes[own] = Size(_distinct(capital(title), name, own, sizes), None, own, chosen, column, True)
                elif path in sizes and named:
                    sizes[path].chosen, sizes[path].path = True, own
                elif name == "damper" and not named:
                    given = sizes[path]
                    given.values = np.subtract(given.values, chosen).round(6).tolist()
                    sizes[own] = Size("Added damper", DAMPING, own, chosen, True, True)
                else:
                    title = _distinct(key_title(path), name, own, sizes)
                    sizes[(*path, name)] = Size(title, kind_of(path, use.unit), own, chosen, column, True)
        return sizes

    def _path(self, variable: str) -> Path:
        """The table of the study file that has its bounds."""
        if variable in self.study.building.written.uses:
            return "design", "variables", variable
        return ("design", "dampers") if variable == "damper" else ("design", "lower")

    def _uses(self, variable: str) -> list[Use]:
        uses = self.study.building.written.uses
        return uses[variable] if variable in uses else [_UNNAMED[variable]]

    def _variable(self, name: str) -> tuple[str, int | None]:
        """The variable that a number of a design belongs to, and its place in that."""
        found = re.fullmatch(r"(.+)\[(\d+)\]", name) or re.fullmatch(r"(width|damper)(\d+)", name)
        return (name, None) if name in self.study.building.written.uses or not found else (found[1], int(found[2]))


def _distinct(title: str, variable: str, path: Path, sizes: dict[Path, Size]) -> str:
    """The title, with the variable's name if another size has it already."""
    taken = any(size.title == title and size.path != path for size in sizes.values())
    return f"{title} ({spaced(variable)})" if taken else title
