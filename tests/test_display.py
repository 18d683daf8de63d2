"""Results show themselves in a few lines, and what an engineer would draw has a plot."""

import dataclasses
import importlib
import inspect

import numpy as np
import pytest
from matplotlib.figure import Figure

from problems import BuildingProblem, DesignSpace, Limit, Template, Variable
from rbdo import assessment, dynamics, excitation, published, reliability, risk, structures
from rbdo.extending import Summarized, brief
from rbdo.loss import ExpectedLoss, LossModel, hazus
from rbdo.optimize import Evaluation, Optimum, minimize

PACKAGES = "assessment dynamics excitation isolation loss optimize published reliability risk structures telm"
MODULES = ["problems", "surrogates", *(f"rbdo.{name}" for name in PACKAGES.split())]
LONGEST = 400  # characters
# These are built by the user or for the solvers, though their docstrings list attributes as a result's does.
NO_RESULTS = {"Assembly", "CompatibleSpectrum"}


def result_classes():
    """The public dataclasses whose docstrings have attributes and no parameters."""
    modules = map(importlib.import_module, MODULES)
    kinds = {
        getattr(module, name)
        for module in modules
        for name in module.__all__
        if name[0].isupper() and not name.isupper()
    }
    found = (
        k
        for k in kinds
        if dataclasses.is_dataclass(k) and "Attributes\n" in k.__doc__ and "Parameters\n" not in k.__doc__
    )
    return sorted((kind for kind in found if kind.__name__ not in NO_RESULTS), key=lambda kind: kind.__name__)


def test_every_public_result_has_the_short_repr():
    """A subclass that forgets repr=False gets the dataclass's own, with every array in it."""
    assert len(result_classes()) > 40
    assert [kind.__name__ for kind in result_classes() if kind.__repr__ is not Summarized.__repr__] == []


MOTION = excitation.GroundMotion(excitation.WhiteNoise(s0=0.002), duration=6, cutoff=60)
LAW = structures.Bilinear(post_yield_ratio=0.1, yield_drift=0.01)
TALL = structures.ShearBuilding([4e4] * 12, 2e8, heights=3, damping=structures.ModalDamping(0.05), hysteresis=LAW)
SITE = risk.Site(MOTION, risk.HazardCurve.power_law(2e-4, 2.2), (0.05, 1.0))
COSTS = risk.CostModel(design_life=50, discount_rate=0.03, drift_limits=[0.002, 0.01], repair_fractions=[0.05, 0.4])
LOSS = LossModel(1e7, hazus("S1", "HC", "COM4"))
INPUTS = reliability.RandomVector({f"x{i}": reliability.normal(0, std=1) for i in range(40)})


def margin(x):
    return 15 - x.sum(axis=-1)


RESULTS = {
    "response": lambda: dynamics.analyze(TALL, MOTION),
    "simulated": lambda: dynamics.simulate(TALL, MOTION, samples=64, rng=1),
    "intensity": lambda: excitation.mean_intensity(MOTION),
    "estimate": lambda: risk.assess(TALL, MOTION, risk.PeakMean("drift"), samples=64, rng=1),
    "cost": lambda: risk.life_cycle_cost(TALL, SITE, COSTS),
    "loss": lambda: risk.assess(TALL, SITE, ExpectedLoss(LOSS, design_life=50, discount_rate=0.03), samples=64, rng=1),
    "losses": lambda: LOSS.losses(np.full((500, 3), 0.01), np.full((500, 4), 3.0)),
    "survival": lambda: assessment.survival(TALL, MOTION, [0.01, 0.02]),
    "quasi-stationary": lambda: published.quasi_stationary(TALL, MOTION),
    "form": lambda: reliability.form(margin, INPUTS),
    "design point": lambda: reliability.form(margin, INPUTS).design_point,
    "subset": lambda: reliability.subset_simulation(margin, INPUTS, rng=1),
    "points": lambda: reliability.point_estimates(margin, INPUTS),
    "evaluation": lambda: Evaluation(np.ones((400, 2)), np.ones((400, 2))),
    "infeasible front": lambda: Optimum(
        x=np.ones(90),
        cost=1.0,
        feasible=False,
        message="too weak " * 200,
        designs=np.ones((99, 90)),
        objectives=np.ones((99, 2)),
        constraints=np.ones((99, 9)),
        objective_names=("a", "b"),
        history=np.ones(50),
        evaluations=5000,
    ),
}


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
@pytest.mark.parametrize("name", RESULTS)
def test_a_large_result_has_a_short_repr_and_a_table(name):
    result = RESULTS[name]()
    assert len(repr(result)) < LONGEST and "\n" not in repr(result)
    assert result._repr_html_().count("<tr>") == len(result.facts()) > 0


def test_a_table_escapes_its_text():
    result = reliability.Reliability(
        method="<b>", pf=0.0, cov=np.inf, interval=(0, 3e-4), calls=10_000, converged=False
    )
    assert "<td>&lt; 0.0003</td>" in result._repr_html_() and "<b>" not in result._repr_html_()
    assert "converged False" in repr(result)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1.23456e-7, "1.235e-07"),
        (12345, "12,345"),
        (np.inf, "inf"),
        (True, "True"),
        ([], "[]"),
        ([2e6, 0], "[2000000, 0]"),
    ],
)
def test_brief(value, text):
    assert brief(value) == text


def test_a_table_of_designs_names_the_variables():
    building = Template(
        structures.ShearBuilding, masses=[4e4] * 2, stiffnesses="k", damping=structures.ModalDamping(0.05)
    )
    space = DesignSpace(building, variables={"k": Variable(1e6, 1e8, size=2, price=1e-3)}, unit_cost=0)
    found = minimize(
        BuildingProblem(space, MOTION, constraints=[Limit(risk.Std("drift"), 0.005)], samples=256), "ga", rng=1
    )
    assert found.to_frame()[["k[1]", "k[2]"]].to_numpy().tolist() == found.designs.tolist()
    assert len(repr(found)) < LONGEST and len(repr(found.assessments[0])) < LONGEST


def test_buildings_laws_motions_and_spectra_can_be_drawn():
    bases = (structures.ShearBuilding, structures.Element, structures.Hysteresis, excitation.Suite, excitation.Spectrum)
    bases += (excitation.GroundMotion, excitation.Envelope, excitation.Accelerogram, excitation.Target)
    kinds = [getattr(module, name) for module in (structures, excitation) for name in module.__all__]
    kinds = [
        kind for kind in kinds if inspect.isclass(kind) and issubclass(kind, bases) and kind is not excitation.Suite
    ]
    assert len(kinds) > 20 and [kind for kind in kinds if not hasattr(kind, "plot")] == []


def drawn(thing, period):
    """The height of each line of a spectrum's plot at one period."""
    return [np.interp(period, *line.get_data()) for line in thing.plot(Figure().subplots()).lines]


def test_spectra_are_drawn_at_their_values():
    assert drawn(excitation.Asce7(sds=1.0, sd1=0.6), 2.0) == pytest.approx([0.3])
    assert drawn(excitation.Eurocode8(ag=0.2, soil="A"), 0.3) == pytest.approx([0.5])
    wave = np.sin(np.arange(500) * np.pi / 20) * 9.80665
    records = excitation.RecordSuite([excitation.Accelerogram(0.01, pga * wave) for pga in (0.1, 0.2, 0.6)])
    assert drawn(records, 0.0) == pytest.approx([0.1, 0.2, 0.6, 0.2], rel=0.01)
    curves = [risk.HazardCurve.power_law(k, 2.5, im) for k, im in [(2e-4, "PGA"), (1e-3, "SA(0.2)"), (8e-5, "SA(1.0)")]]
    motion = risk.site_from_curves(curves).motion
    assert drawn(motion, 1.0) == pytest.approx(np.geomspace(*motion.im_range, 4), rel=0.01)
