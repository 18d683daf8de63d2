"""Directional sampling."""

import math

import numpy as np
from scipy import special, stats
from scipy.optimize import elementwise

from rbdo import _checks
from rbdo._types import Array, Seed
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._model import BudgetSpent, CountedLimitState, LimitState
from rbdo.reliability._monte_carlo import checked_target
from rbdo.reliability._result import Reliability, announced
from rbdo.reliability._sequential import sample_mean

_FAN = 16  # directions that are spread evenly and turned at random together; fans are independent
_PAST = 0.01  # of a step: how far beyond a foretold crossing to look


def directional_sampling(
    limit_state: LimitState,
    inputs: RandomVector,
    *,
    rng: Seed = None,
    target_cov: float = 0.05,
    step: float = 1.0,
    max_calls: int = 2_000_000,
    vectorized: bool = True,
) -> Reliability:
    """The mean over random directions of the exact probability of failing along each (Hurtado 2010, 1.5.2).

    Each ray is scanned every `step` standard deviations, and every crossing is solved for. A spot check on each
    ray keeps the estimate unbiased where the scan steps over a thin band, which a shorter `step` then makes cheaper.
    The method needs no design point and suits several regions, but its cost rises fast beyond about ten variables.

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
    step : float
        Of the scan along a ray, in standard deviations.
    max_calls : int, optional
        The most points at which g is evaluated.
    vectorized : bool
        False if g takes one point at a time.

    Returns
    -------
    Reliability
    """
    model = CountedLimitState(limit_state, inputs, vectorized=vectorized, max_calls=max_calls)
    target_cov = checked_target(target_cov)
    rays = _Rays(model, _checks.generator(rng), _checks.number("step", step, at_least=0.01, at_most=3))
    neglected = target_cov / 50  # the probability beyond the end of the rays, as a share of pf
    try:
        # Go only as far out as pf needs: farther costs calls, and the model may mean nothing there.
        for rays.beyond in 10.0 ** -np.arange(4, 17, 3):
            if (rough := float(rays.draw(4).mean())) > 0:
                rays.beyond = max(neglected * rough, 1e-25)
                break
    except BudgetSpent:
        pass
    width = _FAN * rays.radii().size
    fields = sample_mean(rays.draw, model, target_cov, first=24, cost=width + 4 * _FAN, width=width)
    fields["cov"] = max(fields["cov"], neglected)  # rays that all agree, as on a sphere, still leave that out
    if fields["pf"] == 0:
        # No more than 3/n of the directions fail, and such a ray could fail along all of its length.
        bound = min(1.0, 3 / max(rays.count, 1) + rays.beyond)
        fields |= {
            "interval": (0.0, bound),
            "message": f"no failure on {rays.count:,} rays, so pf is below {bound:.2g}",
        }
    return announced(Reliability(method="directional-sampling", **fields))


class _Rays:
    def __init__(self, model: CountedLimitState, generator: np.random.Generator, step: float) -> None:
        self.model, self.generator, self.step = model, generator, step
        self.beyond, self.count = 1e-4, 0
        self.origin = float(model(np.zeros((1, model.dimension)))[0])
        self.net = stats.qmc.Sobol(model.dimension, scramble=False).random(_FAN)

    def radii(self) -> Array:
        """The scan before its random shift inward."""
        near, far = np.sqrt(special.chdtri(self.model.dimension, [1 - 1e-9, self.beyond]))
        return near + self.step * np.arange(1, math.ceil((far - near) / self.step) + 2)

    def draw(self, fans: int) -> Array:
        """The mean failure probability along the rays of each fan."""
        d, n = self.model.dimension, fans * _FAN
        shares = (self.net + self.generator.random((fans, 1, d))).reshape(n, d) % 1
        directions = special.ndtri(np.clip(shares, 1e-16, None))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        radii = self.radii() - self.step * self.generator.random((n, 1))
        values = self.model((radii[:, :, None] * directions[:, None, :]).reshape(-1, d)).reshape(n, -1)
        radii, values = np.insert(radii, 0, 0.0, axis=1), np.insert(values, 0, self.origin, axis=1)
        radii, values = self._refined(directions, radii, values)
        ray, cell = np.nonzero(np.diff(values <= 0, axis=1))
        ends = [(radii[ray, cell + k], values[ray, cell + k]) for k in (0, 1)]
        roots = self._roots(directions[ray], *ends) if ray.size else np.empty(0)
        enters = np.where(values[ray, cell] > 0, 1.0, -1.0)
        signed = enters * special.chdtrc(d, roots**2)
        along = float(self.origin <= 0) + np.bincount(ray, signed, minlength=n)
        # One more point on each ray, at random, weighs whatever the scan stepped over.
        span = radii[:, -1] - (near := max(self.radii()[0] - self.step, 1e-9))
        check = near + span * self.generator.random(n)
        scanned = (self.origin <= 0) + np.bincount(ray, enters * (roots < check[ray]), minlength=n)
        along += ((self.model(check[:, None] * directions) <= 0) - scanned) * span * stats.chi.pdf(check, d)
        self.count += n
        return along.reshape(fans, _FAN).mean(axis=1)

    def _refined(self, directions: Array, radii: Array, values: Array) -> tuple[Array, Array]:
        """The scan with one more point in each step, which is new only where a crossing may hide there.

        Where g is heading for 0 within a step, but has kept its sign at the end of it, a jump or a turn may have cut
        a failure region short. The point lies just past that foretold crossing.
        """
        more_radii, more_values = radii[:, :-1].copy(), values[:, :-1].copy()
        with np.errstate(all="ignore"):
            slopes = np.diff(values, axis=1) / np.diff(radii, axis=1)
            edge = np.full((len(radii), 1), np.nan)
            ahead = radii[:, :-1] - values[:, :-1] / np.hstack([edge, slopes[:, :-1]]) + _PAST * self.step
            behind = radii[:, 1:] - values[:, 1:] / np.hstack([slopes[:, 1:], edge]) - _PAST * self.step
        foretold = np.where((ahead > radii[:, :-1]) & (ahead < radii[:, 1:]), ahead, behind)
        hidden = (foretold > radii[:, :-1]) & (foretold < radii[:, 1:]) & ~np.diff(values <= 0, axis=1)
        more_radii[hidden] = foretold[hidden]
        more_values[hidden] = self.model(foretold[hidden, None] * directions[np.nonzero(hidden)[0]])
        places = np.arange(1, radii.shape[1])
        return np.insert(radii, places, more_radii, axis=1), np.insert(values, places, more_values, axis=1)

    def _roots(self, directions: Array, low: tuple[Array, Array], high: tuple[Array, Array]) -> Array:
        def g(radius: Array, index: Array) -> Array:
            i = index.astype(int)
            values = np.where(radius == low[0][i], low[1][i], high[1][i])
            new = (radius != low[0][i]) & (radius != high[0][i])
            values[new] = self.model(radius[new, None] * directions[i[new]])
            # The solver needs finite values, and must not take a stretch of g = 0 for its root.
            return np.where(values > 0, np.minimum(values, 1e100), np.clip(values, -1e100, -1e-100))

        index = np.arange(len(directions), dtype=float)
        return elementwise.find_root(g, (low[0], high[0]), args=(index,), tolerances={"xatol": 1e-3}).x
