import numpy as np
import pytest

from problems import DesignSpace, DriftMode, LifeCycleCostProblem, Resonance
from problems._life_cycle._limits import critical_band
from rbdo import AccuracyWarning, InputError
from rbdo.optimize import minimize
from rbdo.risk import life_cycle_cost
from rbdo.structures import ModalDamping, ShearBuilding

LOWER = [0.30, 0.25, 0.20]


def test_constraints_of_design_a(thesis):
    limits = [DriftMode(pga=0.34, limit=0.002), Resonance(pga=0.34, band=0.75)]
    space = DesignSpace(thesis.frame(), widths=(LOWER, 0.55), taper=True)
    problem = LifeCycleCostProblem(space, thesis.site, thesis.costs, constraints=limits)
    found = problem.evaluate(np.array([thesis.design_a, [0.4, 0.5, 0.4]]))
    assert critical_band(thesis.motion, 0.75) == pytest.approx((8.9, 17.4), abs=0.1)
    assert found.objectives[0, 0] == pytest.approx(110_954.3, abs=0.1)
    assert found.constraints[0, :3] == pytest.approx(np.array([7.544, 7.608, 7.177]) / 6 - 1, abs=0.002)
    assert np.all(found.constraints[0, 3:6] > 0)  # its first mode, 15 rad/s, lies in the band
    assert found.constraints[1, 6:] == pytest.approx([0.25, -0.2])


def test_repair_tapers_within_the_bounds(thesis):
    space = DesignSpace(thesis.frame(), widths=([0.2, 0.4, 0.2], [0.6, 0.9, 0.5]), dampers=(0, 1e5), taper=True)
    lower, upper = space.bounds.T
    designs = np.random.default_rng(0).uniform(lower, upper, (200, 6))
    repaired = space.repair(designs)
    assert np.all((repaired >= lower) & (repaired <= upper)) and np.all(np.diff(repaired[:, :3]) <= 0)
    assert np.array_equal(repaired[:, 3:], designs[:, 3:])


def test_priced_dampers_in_a_given_building_reach_the_optimum_of_a_scan(thesis):
    building = ShearBuilding([4e4], 9e6, damping=ModalDamping(0.02))
    space = DesignSpace(building, dampers=(0, 1.5e6), damper_price=0.003)
    found = minimize(
        LifeCycleCostProblem(space, thesis.site, thesis.costs, samples=1024), rng=1, population=20, generations=6
    )

    def total(c):
        cost = life_cycle_cost(space.building([c]), thesis.site, thesis.costs, method="simulation", samples=1024, rng=1)
        return (4e4 + 0.003 * c) * (1 + cost.expected)

    assert found.cost == pytest.approx(total(found.x[0]), rel=1e-9)
    assert found.cost < 1.0005 * min(map(total, np.linspace(0, 1.5e6, 31)))
    assert len(found.to_frame()) == len(found.designs) >= 25
    assert found.plot().get_yscale() == "log"


def test_a_limit_that_only_simulation_breaks_is_flagged(thesis):
    space = DesignSpace(thesis.yielding, widths=(LOWER, LOWER))
    problem = LifeCycleCostProblem(
        space, thesis.site, thesis.costs, constraints=[DriftMode(pga=0.34, limit=0.00555)], samples=2048
    )
    with pytest.warns(
        AccuracyWarning, match="meets drift_mode in storey 3 .* passes it by [4-9]\\.?\\d?% in simulation"
    ):
        minimize(problem, rng=1, generations=2)


def test_a_design_space_refuses_what_it_cannot_vary(thesis):
    with pytest.raises(InputError, match="only its dampers"):
        DesignSpace(ShearBuilding([1e3], 1e6), widths=(0.2, 0.5))
    with pytest.raises(InputError, match=r"must have 3 values \(width1, width2, width3\), got 2"):
        DesignSpace(thesis.frame(), widths=(0.2, 0.5)).building([0.3, 0.3])
