"""A regression surrogate of a limit state, from experimental designs (Hurtado 2010, 1.7.1 and 1.9)."""

import copy
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo import AccuracyWarning, InputError
from rbdo.extending import Array, Seed, Summarized, checks
from rbdo.reliability import RandomVector, form
from rbdo.reliability.extending import REACH, CountedLimitState, LimitState
from surrogates._learner import finite_values
from surrogates._machines import SVC
from surrogates._plans import PLANS, offsets
from surrogates._regression import ResponseSurface
from surrogates._surrogate import Surrogate

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FittedLimitState(Summarized):
    """A surrogate that is itself a limit state of the real variables: give it to `form`, `sorm` or any other method.

    Attributes
    ----------
    surrogate : Surrogate
        The fit, in standard normal space.
    inputs : RandomVector
        The variables.
    points, values : array, (calls, variables) and (calls,)
        The runs of g.
    miss : float
        How far the true boundary lies from the surrogate's design point, in standard deviations: about the error of β
        there. It says nothing of other failure regions.
    calls : int
        The number of runs.
    converged : bool
        Whether the design point came to rest.
    """

    surrogate: Surrogate = field(repr=False)
    inputs: RandomVector = field(repr=False)
    points: Array = field(repr=False)
    values: Array = field(repr=False)
    miss: float
    calls: int
    converged: bool

    def __call__(self, x: ArrayLike) -> Array:
        """The learnt limit state.

        Parameters
        ----------
        x : array_like, (n, variables)
            Points in the real variables.

        Returns
        -------
        ndarray, (n,)
        """
        return self.surrogate(self.inputs.to_standard(x))

    def to_frame(self) -> "pd.DataFrame":
        """The evaluated points, with the true g.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        return pd.DataFrame(np.column_stack([self.points, self.values]), columns=[*self.inputs.names, "g"])


def fit_limit_state(
    limit_state: LimitState,
    inputs: RandomVector,
    surrogate: Surrogate | None = None,
    *,
    plan: str = "central-composite",
    spread: float = 1.0,
    samples: int | None = None,
    rounds: int = 8,
    tolerance: float = 0.01,
    rng: Seed = None,
    vectorized: bool = True,
) -> FittedLimitState:
    """Fit a surrogate in standard normal space, and move the plan to its design point until that stays put (Fig. 1.8).

    A "saturated" plan has the centre and 2d axial points at 2·`spread` standard deviations. A "central-composite" one
    adds the 2^d corners at `spread`. A "latin-hypercube" has `samples` points (10d by default, drawn with `rng`)
    within 2·`spread`. The default surrogate is the `ResponseSurface` that the plan can fix. That is fitted to the last
    plan alone, as it is rigid; any other to all the points so far. The run ends when both `miss` and the change of β
    are below `tolerance`, or after `rounds` plans. Like FORM, it follows one failure region.

    Parameters
    ----------
    limit_state : callable
        g(x), from (n, variables) to (n,). Failure is g ≤ 0.
    inputs : RandomVector
        The variables.
    surrogate : Surrogate, optional
        Any but `SVC`. It is copied, not changed.
    plan : {"saturated", "central-composite", "latin-hypercube"}
        The points of a round.
    spread : float
        The size of the plan, in standard deviations.
    samples : int, optional
        The points of a Latin hypercube.
    rounds : int
        The most plans.
    tolerance : float
        In standard deviations.
    rng : int or numpy.random.Generator, optional
        The seed.
    vectorized : bool
        False if g takes one point at a time.

    Returns
    -------
    FittedLimitState
    """
    model, generator = CountedLimitState(limit_state, inputs, vectorized=vectorized), checks.generator(rng)
    if inputs.discrete:
        raise InputError(
            f"{inputs.discrete[0]} is discrete, and a plan cannot see its other values: use svm_reliability"
        )
    plan, spread = checks.choice("plan", plan, PLANS), checks.number("spread", spread, above=0, at_most=3)
    samples = 10 * model.dimension if samples is None else checks.count("samples", samples, at_least=2, at_most=3000)
    tolerance = checks.positive("tolerance", tolerance)
    surrogate = ResponseSurface(cross_terms=plan != "saturated") if surrogate is None else copy.deepcopy(surrogate)
    if not isinstance(surrogate, Surrogate) or isinstance(surrogate, SVC):
        raise InputError(f"surrogate must be a regression surrogate, such as RBFNetwork(), got {surrogate!r}")
    standard = RandomVector.standard_normal(model.dimension)
    centre, before, miss, converged = np.zeros(model.dimension), np.inf, np.inf, False
    u, values = centre[None], model(centre[None])
    for _ in range(checks.count("rounds", rounds, at_most=100)):
        around = centre + spread * offsets(plan, model.dimension, samples, generator)
        u, values = np.vstack([u, around]), np.r_[values, model(around)]
        kept = slice(-len(around) - 1 if isinstance(surrogate, ResponseSurface) else 0, None)
        surrogate.fit(u[kept], finite_values(values[kept]))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            found = form(surrogate, standard, start=centre, max_points=1)
        point = found.design_point
        centre = point.u * min(1, REACH / (np.linalg.norm(point.u) or 1))
        u, values = np.vstack([u, centre]), np.r_[values, model(centre[None])]
        slope = abs(np.diff(surrogate(centre + np.outer([-0.01, 0.01], point.alpha)))[0]) / 0.02
        miss = float(abs(values[-1]) / slope) if found.converged and slope else np.inf
        if converged := bool(miss <= tolerance and abs(found.beta - before) <= tolerance):
            break
        before = found.beta if found.converged else np.inf
    if not converged:
        message = f"the surrogate's design point had not settled after {rounds} rounds; it misses g = 0 by {miss:.2g}"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return FittedLimitState(
        surrogate=surrogate,
        inputs=inputs,
        points=inputs.from_standard(u),
        values=values,
        miss=miss,
        calls=model.calls,
        converged=converged,
    )
