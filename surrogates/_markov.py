"""Markov chains that wander on both sides of a limit state (Hurtado 2010, Algorithm 2)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rbdo.extending import Array, Seed, Summarized, checks
from rbdo.reliability.extending import REACH


@dataclass(frozen=True, eq=False, repr=False)
class Chain(Summarized):
    """One Markov chain, in standard normal space.

    Attributes
    ----------
    states : array, (length, d)
        Where it stood after each step.
    points, values : array, (n, d) and (n,)
        The proposals that were evaluated, and g there.
    """

    states: Array
    points: Array
    values: Array


@dataclass(frozen=True, kw_only=True)
class MarkovChainSampler:
    """Metropolis steps that aim, by the toss of a coin, at the safe or the failure density of 5.13.

    Parameters
    ----------
    length : int
        The number of steps N.
    steepness : float
        α of the sigmoid 5.12, in units of 1/g.
    """

    length: int = 3
    steepness: float = 2.0

    def __post_init__(self) -> None:
        checks.assign(
            self, length=checks.count("length", self.length), steepness=checks.positive("steepness", self.steepness)
        )

    def chain(
        self, g: Callable[[Array], Array], start: ArrayLike, value: float, widths: ArrayLike, *, rng: Seed = None
    ) -> Chain:
        """Walk one chain in standard normal space. A proposal beyond |u| = 8 is refused without a call.

        Parameters
        ----------
        g : callable
            From (n, d) to (n,).
        start : array, (d,)
            The first state.
        value : float
            g there.
        widths : float or array, (d,)
            Of the box that proposals come from (5.15).
        rng : int or numpy.random.Generator, optional
            The seed.

        Returns
        -------
        Chain
        """
        generator = checks.generator(rng)
        u = checks.vector("start", start)
        half = checks.vector("widths", widths, size=u.size, above=0) / 2
        states, points, values = [], [], []
        for _ in range(self.length):
            proposal = u + generator.uniform(-half, half)
            side, draw = generator.choice([-1, 1]), generator.exponential()
            if np.abs(proposal).max() <= REACH:
                points.append(proposal)
                values.append(float(g(proposal[None])[0]))
                if self._log_density(proposal, side * values[-1]) - self._log_density(u, side * value) >= -draw:
                    u, value = proposal, values[-1]
            states.append(u)
        return Chain(np.array(states), np.reshape(points, (-1, u.size)), np.array(values))

    def _log_density(self, u: Array, value: float) -> float:
        return float(-np.logaddexp(0, -self.steepness * value) - u @ u / 2)
