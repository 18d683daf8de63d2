"""Subset simulation, arranged so that its error can be measured."""

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from rbdo import _checks
from rbdo._types import Array, Seed
from rbdo.reliability._chains import Descent, ScaledSigmaSearch, descend, pilot_size, unfinished
from rbdo.reliability._figures import draw_levels
from rbdo.reliability._importance import adaptive
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._model import CountedLimitState, LimitState
from rbdo.reliability._monte_carlo import checked_target, count_failures
from rbdo.reliability._result import Reliability, announced
from rbdo.reliability._sequential import sample_mean

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SubsetResult(Reliability):
    """A failure probability with its levels.

    Attributes
    ----------
    thresholds : array, (levels,)
        Values of g; the last is 0.
    probabilities : array, (levels,)
        P(g ≤ threshold) for each.
    """

    thresholds: Array = dataclasses.field(repr=False)
    probabilities: Array = dataclasses.field(repr=False)

    def plot_levels(self, ax: "Axes | None" = None) -> "Axes":
        """The lower tail of g's distribution.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw_levels(ax, self.thresholds, self.probabilities)


def subset_simulation(
    limit_state: LimitState,
    inputs: RandomVector,
    *,
    rng: Seed = None,
    target_cov: float = 0.095,
    level_probability: float = 0.15,
    max_calls: int = 2_000_000,
    vectorized: bool = True,
) -> SubsetResult:
    """A small pf as a product of larger conditional ones (Au and Beck 2001), in any number of variables.

    A pilot run fixes the levels, each with about `level_probability` of the one before, and tunes the chains. The
    main run then follows independent samples and all their descendants through those levels (the generalized
    splitting of Botev and Kroese 2012). So it is unbiased, and the spread between families gives a cov that
    includes the correlation along chains and between levels.

    The levels can lead away from a region that g falls into abruptly. A search that uses the sign of g alone checks
    for that. If it finds one, adaptive importance sampling gives the estimate, and `message` says so.

    Parameters
    ----------
    limit_state : callable
        g(x), from (n, variables) to (n,). Failure is g ≤ 0.
    inputs : RandomVector
        The variables.
    rng : int or numpy.random.Generator, optional
        The seed.
    target_cov : float
        It stops once the standard error of pf, over pf, is below this.
    level_probability : float
        The share of each level that the next one holds, from 0.02 to 0.5.
    max_calls : int, optional
        The most points at which g is evaluated.
    vectorized : bool
        False if g takes one point at a time.

    Returns
    -------
    SubsetResult

    Examples
    --------
    >>> result = subset_simulation(lambda x: 2 - x[:, 0], RandomVector.standard_normal(2), rng=1)
    >>> abs(result.pf / 0.02275 - 1) < 3 * result.cov
    True
    """
    model = CountedLimitState(limit_state, inputs, vectorized=vectorized, max_calls=max_calls)
    generator, target_cov = _checks.generator(rng), checked_target(target_cov)
    share = _checks.number("level_probability", level_probability, at_least=0.02, at_most=0.5)
    size = pilot_size(model, 400)
    pilot = descend(model, generator, size, share)
    probabilities: Array = np.cumprod(pilot.shares).astype(float)
    by_sign, floor, fields = ScaledSigmaSearch(model, generator, pilot.guess), 0.0, None
    if pilot.thresholds and model.max_calls > 6 * model.calls:
        floor = by_sign.contract()[1]
        if floor > 3 * pilot.pf or (pilot.thresholds[1:] and by_sign.finds_discontinuity(pilot)):
            fields = _by_importance(model, generator, target_cov)
    if fields is None:
        if pilot.fault:
            fields = _misled(model, floor) if floor > pilot.bound(size) else unfinished(model, pilot, size)
        elif not pilot.thresholds and pilot.pf:
            fields = count_failures(model, generator, target_cov)
        else:
            fields, probabilities = _main_run(model, generator, pilot, size, target_cov, floor)
    return announced(
        SubsetResult(
            method="subset-simulation",
            thresholds=np.append(pilot.thresholds, 0.0),
            probabilities=np.append(probabilities, fields["pf"]),
            **fields,
        )
    )


def _main_run(
    model: CountedLimitState, generator: np.random.Generator, pilot: Descent, size: int, target_cov: float, floor: float
) -> tuple[dict[str, Any], Array]:
    """The fields of a result, and the probabilities of the levels."""
    fields: dict[str, Any] = {"pf": pilot.pf, "cov": math.expm1(pilot.spread(size))}
    probabilities: Array = np.cumprod(pilot.shares).astype(float)
    if floor <= pilot.pf * (1 + 3 * fields["cov"]):
        families = _Families(model, generator, pilot, size)
        least_variance = sum(1 / p - 1 for p in [*pilot.shares, max(pilot.last_share, 0.05)])
        first = max(200, math.ceil(0.7 * least_variance / target_cov**2))
        fields = sample_mean(families.draw, model, target_cov, first=first, cost=1 + 1.5 * len(pilot.shares))
        if fields["pf"] == 0:
            pilot.fault = fields["message"]
            return unfinished(model, pilot, size if pilot.shares else max(size, 5 * families.roots)), probabilities
        probabilities = families.mass / families.roots
    if floor > fields["pf"] * (1.2 + 3 * fields["cov"]):
        fields |= _misled(model, floor)
    return fields, probabilities


def _by_importance(
    model: CountedLimitState, generator: np.random.Generator, target_cov: float
) -> dict[str, Any] | None:
    """The fields of a result by importance sampling, on part of the budget; None if that does not converge."""
    budget = model.max_calls
    model.max_calls = min(model.calls + 100_000, (model.calls + budget) // 2)
    fields = adaptive(model, generator, min(target_cov, 0.05))
    model.max_calls = budget
    note = "g drops abruptly into a region that levels may miss, so pf comes from importance sampling"
    return fields | {"message": note} if fields["converged"] else None


def _misled(model: CountedLimitState, floor: float) -> dict[str, Any]:
    message = (
        "the levels of g lead away from a failure region, and pf is only a lower bound: "
        "bring the parts of the limit state to like scales"
    )
    fields = {"pf": floor, "cov": math.inf, "interval": (floor, 1.0), "calls": model.calls}
    return fields | {"converged": False, "message": message}


class _Families:
    """Each term is the weight of the failures that descend from one independent sample."""

    def __init__(self, model: CountedLimitState, generator: np.random.Generator, pilot: Descent, size: int) -> None:
        self.model, self.generator, self.pilot = model, generator, pilot
        self.passed, self.tried = size * np.array(pilot.shares) / 3, np.full(len(pilot.shares), size / 3)
        self.mass, self.roots = np.zeros(len(pilot.shares)), 0

    def draw(self, n: int) -> Array:
        thresholds, generator = [*self.pilot.thresholds, 0.0], self.generator
        u = generator.standard_normal((n, self.model.dimension))
        values = self.model(u)
        inside = values <= thresholds[0]
        u, values, family = u[inside], values[inside], np.flatnonzero(inside)
        weight, states, mass = 1.0, n, np.zeros(self.mass.size)
        for level, proposal in enumerate(self.pilot.proposals):
            # The mean length of a chain comes from earlier batches; the cap is for a pilot that was far off.
            # States of chains tell less than independent points do, so there are half as many again.
            length = min(self.tried[level] / self.passed[level] * (1 if level else 1.5), (6 * n + 100) / max(len(u), 1))
            self.passed[level] += len(u)
            self.tried[level] += states
            mass[level] = weight * len(u)
            lengths = np.floor(length + generator.random(len(u)))
            weight, states = weight / length, int(lengths.sum())
            kept = [(u[:0], values[:0], family[:0])]
            for k in range(int(lengths.max(initial=0))):
                alive = lengths > k
                u, values, family, lengths = u[alive], values[alive], family[alive], lengths[alive]
                if k:
                    u, values, _ = proposal.move(self.model, u, values, thresholds[level], generator)
                inside = values <= thresholds[level + 1]
                kept.append((u[inside], values[inside], family[inside]))
            u, values, family = (np.concatenate(part) for part in zip(*kept, strict=True))
        self.mass, self.roots = self.mass + mass, self.roots + n
        return weight * np.bincount(family, minlength=n).astype(float)
