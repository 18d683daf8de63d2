"""The design points of a series or parallel system."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np
from numpy.linalg import norm
from scipy import optimize, special

from rbdo._types import Array
from rbdo.reliability._design_point import Plane, Search
from rbdo.reliability._model import CountedLimitState
from rbdo.reliability._multinormal import intersection
from rbdo.reliability._systems import StructureFunction, System


def part_functions(model: CountedLimitState, system: System, u: Array) -> list[Callable[[Array], Array]]:
    """g of each part in standard normal space. Parts of one model share the runs that they both ask for."""
    model.parts(model.inputs.from_standard(u[None]))
    functions = system.models

    @functools.lru_cache(8)
    def run(index: int, points: bytes) -> Array:
        x = model.inputs.from_standard(np.frombuffer(points).reshape(-1, model.dimension))
        return model.at(x, functions[index], (model.widths[index],))

    def part(index: int, column: int, u: Array) -> Array:
        return run(index, u.tobytes())[:, column]

    return [functools.partial(part, i, column) for i, width in enumerate(model.widths) for column in range(width)]


def system_planes(
    system: int | StructureFunction, search_of: Callable[[int | StructureFunction], Search], u: Array, most: int
) -> tuple[list[Plane], str]:
    """Planes whose union stands for the system, likeliest first, and why they cannot be trusted, if so."""
    if isinstance(system, int):
        planes, fault = search_of(system).find(u, most, test_curvature=most > 1)
        return (planes if planes[0].beta > 0 else planes[:1]), fault
    found = [system_planes(component, search_of, u, most) for component in system.members]
    fault = next((f"component {i + 1}: {fault}" for i, (_, fault) in enumerate(found) if fault), "")
    if not system.parallel:
        usable = [plane for planes, _ in found for plane in planes if not plane.fault]
        return sorted(usable or found[0][0], key=lambda plane: plane.beta), fault
    nearest = [planes[0] for planes, _ in found]
    if fault:
        return [max(nearest, key=lambda plane: plane.beta)], fault
    if all(plane.beta <= 0 for plane in nearest):
        return [_equivalent(nearest, max(nearest, key=lambda plane: plane.beta).u)], ""
    # A corner is sought from each design point of the component that is hardest to fail.
    starts = max((planes for planes, _ in found), key=lambda planes: planes[0].beta)
    searches = [search_of(component) for component in system.members]
    corners: list[Plane] = []
    for start in starts:
        corner = _corner(searches, np.array([plane.slope for plane in nearest]), start.u)
        if corner and all(norm(corner.u - other.u) > 0.1 for other in corners):
            corners.append(dataclasses.replace(corner, factor=max((p.factor for p in nearest), key=_strength)))
    if not corners:
        return starts[:1], "no point was found at which all the components fail"
    return sorted(corners, key=lambda plane: plane.beta), ""


def _strength(factor: float) -> float:
    return max(factor, 1 / factor)


def _corner(searches: list[Search], scales: Array, start: Array) -> Plane | None:
    """The nearest point at which all fail, with every component linearized there."""

    @functools.cache
    def values(point: tuple[float, ...]) -> Array:
        return np.array([search.value(np.array(point)) for search in searches])

    @functools.cache
    def slopes(point: tuple[float, ...]) -> Array:
        return np.array([s.slope(np.array(point), value) for s, value in zip(searches, values(point), strict=True)])

    reach = 2 * float(norm(start)) + 4
    solution = optimize.minimize(
        lambda u: (u @ u / 2, u),
        start,
        jac=True,
        method="SLSQP",
        bounds=[(-reach, reach)] * start.size,
        constraints={
            "type": "ineq",
            "fun": lambda u: -values(tuple(u)) / scales,
            "jac": lambda u: -slopes(tuple(u)) / scales[:, None],
        },
        options={"ftol": 0.01 * searches[0].tolerance, "maxiter": searches[0].max_iterations},
    )
    if not solution.success:
        return None
    u = solution.x
    planes = [
        Plane(u, -a / size, float((value - a @ u) / size), size)
        for value, a in zip(values(tuple(u)), slopes(tuple(u)), strict=True)
        if (size := float(norm(a))) > 0
    ]
    return _equivalent(planes, u) if planes else None


def _equivalent(planes: list[Plane], u: Array) -> Plane:
    """One plane, facing u, with the probability of the intersection of these."""
    pf = intersection(np.array([plane.alpha for plane in planes]), np.array([plane.beta for plane in planes]))
    facing = max(planes, key=lambda plane: plane.beta)
    alpha = u / norm(u) if facing.beta > 0 and u.any() else facing.alpha
    return Plane(u, alpha, -float(special.ndtri(max(pf, 1e-300))), 1.0)
