"""Monte Carlo on populations that are chosen by their entropy."""

import dataclasses
from collections.abc import Iterator

import numpy as np
from scipy import special

from rbdo import _checks
from rbdo._types import Array, Seed
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._model import CountedLimitState, LimitState
from rbdo.reliability._monte_carlo import binomial, cut_short
from rbdo.reliability._result import Reliability, announced

_BINS, _REACH = 20, 5.0


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EntropyResult(Reliability):
    """A failure probability by entropy sampling.

    Attributes
    ----------
    estimates : dict
        Those that its populations allow, by their numbers 1, 2 and 3.
    """

    estimates: dict[int, float]


def entropy_sampling(
    limit_state: LimitState,
    inputs: RandomVector,
    *,
    rng: Seed = None,
    samples: int = 100_000,
    populations: int = 100,
    estimate: int = 3,
    max_calls: int | None = None,
    vectorized: bool = True,
) -> EntropyResult:
    """Crude Monte Carlo on those of many `populations` that have a telling entropy (Hurtado 2010, 2.31–2.34).

    `estimate` 1 evaluates the one population of `samples` points whose entropy is nearest to the mean. Estimate 2
    averages it with those of least and greatest entropy, and 3 weights the three by entropy; both cost three
    populations. The entropy (2.13) is summed over the standard normal variables, on fixed bins.

    The selection removes only a few percent of the error, so `cov` is that of crude Monte Carlo.

    Parameters
    ----------
    limit_state : callable
        g(x), from (n, variables) to (n,). Failure is g ≤ 0.
    inputs : RandomVector
        The variables.
    rng : int or numpy.random.Generator, optional
        The seed.
    samples : int
        The points of one population.
    populations : int
        How many to choose from.
    estimate : {1, 2, 3}
        Which estimate is `pf`.
    max_calls : int, optional
        The most points at which g is evaluated.
    vectorized : bool
        False if g takes one point at a time.

    Returns
    -------
    EntropyResult
    """
    model = CountedLimitState(limit_state, inputs, vectorized=vectorized, max_calls=max_calls)
    used = 1 if _checks.count("estimate", estimate, at_most=3) == 1 else 3
    wanted = _checks.count("samples", samples)
    size = int(min(wanted, _checks.count("max_calls", max_calls or used * wanted, at_least=used) // used))
    seeds = _checks.generator(rng).integers(2**63, size=_checks.count("populations", populations, at_least=3))
    shapes = [(min(model.batch, size - i), model.dimension) for i in range(0, size, model.batch)]

    def batches(seed: int) -> Iterator[Array]:
        """A population is kept as its seed, so memory stays bounded."""
        return map(np.random.default_rng(seed).standard_normal, shapes)

    entropies = np.array([special.entr(sum(map(_histograms, batches(seed))) / size).sum() for seed in seeds])
    least, *between, greatest = np.argsort(entropies)
    chosen = [min(between, key=lambda k: abs(entropies[k] - entropies.mean())), least, greatest][:used]
    failures = np.array([sum(int(np.sum(model(u) <= 0)) for u in batches(seeds[k])) for k in chosen])
    estimates = {1: float(failures[0] / size)}
    if used == 3:
        estimates[2] = float(failures.mean() / size)
        estimates[3] = float(np.average(failures, weights=entropies[chosen] + 1e-300) / size)
    fields = binomial(int(failures.sum()), used * size) | cut_short(model, used * wanted)
    fields |= {"pf": estimates[int(estimate)], "calls": model.calls, "estimates": estimates}
    return announced(EntropyResult(method="entropy-sampling", **fields))


def _histograms(u: Array) -> Array:
    """The counts in the bins of every variable, one variable after the other."""
    bins = np.clip((u + _REACH) * (_BINS / 2 / _REACH), 0, _BINS - 1).astype(np.intp) + _BINS * np.arange(u.shape[1])
    return np.bincount(bins.ravel(), minlength=_BINS * u.shape[1]).astype(float)
