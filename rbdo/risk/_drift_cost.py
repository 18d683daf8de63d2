# mypy: ignore-errors
"""The expected life-cycle cost of one building (Mitseas 2015, eqs. 7.7–7.9)."""

import warnings

import numpy as np

from rbdo import _checks
from rbdo._errors import AccuracyWarning, InputError
from rbdo._parallel import Workers, pool
from rbdo._scope import check_types
from rbdo._types import Array, Seed
from rbdo.excitation._synthesis import MAX_SAMPLES, root_seed
from rbdo.risk import _demand
from rbdo.risk._costs import CostModel, LifeCycleCost
from rbdo.risk._doubts import doubts
from rbdo.risk._drift_tally import Tally
from rbdo.risk._site import FINE, Site
from rbdo.structures import ShearBuilding

METHODS = (*_demand.METHODS, "simulation")


def life_cycle_cost(
    building: ShearBuilding,
    site: Site,
    costs: CostModel,
    *,
    method: str = "analytical",
    samples: int = 4096,
    rng: Seed = None,
    workers: Workers = None,
) -> LifeCycleCost:
    """The expected cost of earthquake damage, as a fraction of the initial cost.

    "simulation" runs `samples` records at each level and states its standard error. "analytical" takes milliseconds
    and is usually within 20% of it; less so with little hardening, damping under 1%, a motion of only a few cycles,
    or very rare damage. "published" follows the thesis, and is far too low. An `AccuracyWarning` tells
    where the earthquakes outside `im_range` would add much.
    """
    check_inputs(site, costs)
    check_types(building, site.motion)
    if _checks.choice("method", method, METHODS) == "simulation":
        tally = Tally([building], site, costs, root_seed(rng))
        tally.extend(_checks.count("samples", samples, at_least=2, at_most=MAX_SAMPLES), pool(workers))
        cost = simulated_cost(tally, 0)
    else:
        cost = estimated_cost(building, site, costs, method)
    for message in doubts(building, site, costs, cost):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return cost


def estimated_cost(building: ShearBuilding, site: Site, costs: CostModel, method: str) -> LifeCycleCost:
    fragility, _ = _demand.demand(method, building, site, costs._barriers(building), np.empty(0))
    return _cost(building, site, costs, _demand.annual_rates(site, fragility), fragility, None, method, 0)


def check_inputs(site: Site, costs: CostModel) -> None:
    if not isinstance(site, Site) or not isinstance(costs, CostModel):
        raise InputError(f"give a Site and a CostModel, got a {type(site).__name__} and a {type(costs).__name__}")


def simulated_cost(tally: Tally, index: int) -> LifeCycleCost:
    return _cost(tally.buildings[index], tally.site, tally.costs, *tally.figures(index), "simulation", tally.samples)


def _cost(
    building: ShearBuilding,
    site: Site,
    costs: CostModel,
    rates: Array,
    fragility: Array,
    stderr: float | None,
    method: str,
    samples: int,
) -> LifeCycleCost:
    prices, shown = costs.prices(building), slice(None, None, FINE // 4)
    by_storey = np.sum(prices * rates, axis=1)
    return LifeCycleCost(
        expected=float(by_storey.sum()),
        stderr=stderr,
        by_storey=by_storey,
        left_out=site.rate_above * float(np.sum(prices * fragility[-1])),
        rates=rates,
        levels=site.grid()[shown].copy(),
        fragility=fragility[shown],
        method=method,
        samples=samples,
    )
