"""A cheap model's failure probability, corrected by a few calls of a costly one."""

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._types import Array, Seed
from rbdo.reliability._figures import draw_pairs
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._model import BudgetSpent, CountedLimitState, LimitState
from rbdo.reliability._monte_carlo import FEWEST
from rbdo.reliability._result import Reliability, announced
from rbdo.reliability._stratified import cells

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CorrectedResult(Reliability):
    """A cheap model's failure probability, corrected. `calls` are the costly model's.

    Attributes
    ----------
    cheap_pf : float
        What the cheap model says alone.
    unrefined_pf : float
        Equation 4.7 of Hurtado (2010): the costly model on the stratified sample.
    cheap_calls : int
        The calls of the cheap model.
    pairs : array, (n, 2)
        The cheap and the costly g at each point where both were evaluated.
    """

    cheap_pf: float
    unrefined_pf: float
    cheap_calls: int
    pairs: Array = dataclasses.field(repr=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The costly model against the cheap one (the book's Figure 4.8).

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw_pairs(ax, self.pairs)


def backward_stratified_sampling(
    limit_state: LimitState,
    inputs: RandomVector,
    *,
    cheap: LimitState,
    rng: Seed = None,
    samples: int = 1331,
    cheap_samples: int = 100_000,
    safe_run: int | None = None,
    order_by: str | None = None,
    classes: ArrayLike | None = None,
    max_calls: int | None = None,
    vectorized: bool = True,
) -> CorrectedResult:
    """The total-probability correction with backward stratified sampling (Hurtado 2010, 4.3, equations 4.6–4.10).

    A stratified sample is ordered by the `cheap` limit state, or by the variable `order_by` from its largest value
    down. The costly `limit_state` takes the points in turn until `safe_run` were safe (a tenth of the sample by
    default). The book counts the rest as safe; here a thinning share of them is evaluated and weighted, so a
    misleading order widens the error and does not bias the estimate. The share of failures in each class of the cheap
    g (`classes` gives the edges) is then weighted by that class's probability, from `cheap_samples` cheap calls.

    The sample must hold a few dozen failures, so this suits a pf above about 20/`samples`.

    Parameters
    ----------
    limit_state : callable
        g(x), from (n, variables) to (n,). Failure is g ≤ 0.
    inputs : RandomVector
        The variables.
    cheap : callable
        A cheap model of the same limit state.
    rng : int or numpy.random.Generator, optional
        The seed.
    samples : int
        The size of the stratified sample.
    cheap_samples : int
        The cheap calls that give the probabilities of the classes.
    safe_run : int, optional
        The safe points after which the costly model takes only some.
    order_by : str, optional
        The name of a variable to order the sample by.
    classes : array, optional
        The edges of the classes, as values of the cheap g.
    max_calls : int, optional
        The most points at which g is evaluated.
    vectorized : bool
        False if g takes one point at a time.

    Returns
    -------
    CorrectedResult
    """
    model = CountedLimitState(limit_state, inputs, vectorized=vectorized, max_calls=max_calls)
    rough, generator = CountedLimitState(cheap, inputs, vectorized=vectorized), _checks.generator(rng)
    n, many = _checks.count("samples", samples, at_least=20), _checks.count("cheap_samples", cheap_samples, at_least=20)
    safe_run = n // 10 if safe_run is None else _checks.count("safe_run", safe_run)
    column = None if order_by is None else inputs.names.index(_checks.choice("order_by", order_by, inputs.names))
    edges = None if classes is None else _checks.vector("classes", classes, rising=True)

    u, weights = cells(n, model.dimension, generator)
    guess = rough(u)
    order = np.argsort(guess if column is None else -inputs.from_standard(u)[:, column], kind="stable")
    u, weights, guess = u[order], weights[order], guess[order]
    values, chance, finished = _backward(model, u, safe_run, generator)
    sizes = [min(rough.batch, many - i) for i in range(0, many, rough.batch)]
    refined = np.concatenate([rough(generator.standard_normal((size, model.dimension))) for size in sizes])

    if edges is None:  # each class is 1.5 times as likely as the one before, from about ten points of the sample
        edges = np.quantile(refined, 1.5 ** -np.arange(int(math.log(n / 10, 1.5)), 0, -1.0), method="lower")
    edges = edges[np.unique(np.searchsorted(edges, guess))[:-1]]  # an empty class joins its neighbour
    member, count = np.searchsorted(edges, guess), len(edges) + 1
    likelihood = np.bincount(np.searchsorted(edges, refined), minlength=count) / many
    within = weights / np.bincount(member, weights)[member]
    failed = (values <= 0) / chance
    shares = np.bincount(member, within * failed)
    pf = float(likelihood @ shares)
    # Three errors: the sample within each class, the thinning, and the probabilities of the classes.
    reach, settled = likelihood[member] * within, np.minimum(shares, 1.0)
    sizes_within = np.bincount(member)
    scatter = settled * (1 - settled) * sizes_within / np.maximum(sizes_within - 1, 1)
    variance = reach**2 @ (scatter[member] + failed**2 * (1 - chance)) + likelihood @ (shares - pf) ** 2 / many
    fields: dict[str, Any] = {"pf": min(pf, 1.0), "cov": math.sqrt(variance) / pf if pf else math.inf, "message": ""}
    if not finished:
        fields |= {
            "interval": (0.0, 1.0),
            "message": "max_calls was reached with points still to try, so pf is too low",
        }
    elif pf == 0:
        bound = min(1.0, 3 / float(n * chance.min()))
        fields |= {"interval": (0.0, bound), "message": f"no failure was seen, so pf is below {bound:.2g}"}
    elif (seen := int(np.sum(values <= 0))) < FEWEST:
        fields["message"] = f"only {seen} points failed: raise samples"
    return announced(
        CorrectedResult(
            method="backward-stratified-sampling",
            calls=model.calls,
            converged=not fields["message"],
            cheap_pf=float(np.mean(refined <= 0)),
            unrefined_pf=float(weights @ failed),
            cheap_calls=rough.calls,
            pairs=np.column_stack([guess, values])[~np.isnan(values)],
            **fields,
        )
    )


def _backward(
    model: CountedLimitState, u: Array, safe_run: int, generator: np.random.Generator
) -> tuple[Array, Array, bool]:
    """The costly g (NaN where it was spared), each point's chance of being evaluated, and whether the budget held."""
    n, head = len(u), 0
    values, chance = np.full(n, np.nan), np.ones(n)
    try:
        while head < n and (missing := safe_run - int(np.sum(values > 0))) > 0:
            values[head : head + missing] = model(u[head : head + missing])
            head = min(n, head + missing)
        chance[head:] = (head / np.arange(head + 1, n + 1)) ** 2
        tail = head + np.flatnonzero(generator.random(n - head) < chance[head:])
        values[tail] = model(u[tail])
    except BudgetSpent:
        return values, chance, False
    return values, chance, True
