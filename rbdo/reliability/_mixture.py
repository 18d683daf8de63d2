"""The density that importance sampling draws from, in standard normal space."""

import dataclasses
import math

import numpy as np
from scipy import special

from rbdo._types import Array


@dataclasses.dataclass(frozen=True)
class Normal:
    """A normal law with `variances` along the orthonormal rows of `axes`, and `base` in every other direction."""

    mean: Array
    axes: Array
    variances: Array
    base: float = 1.0

    @classmethod
    def at(cls, mean: Array) -> "Normal":
        return cls(mean, np.empty((0, mean.size)), np.empty(0))

    def place(self, z: Array) -> Array:
        root = math.sqrt(self.base)
        return self.mean + root * z + (z @ self.axes.T * (np.sqrt(self.variances) - root)) @ self.axes

    def log_ratio(self, u: Array, squares: Array) -> Array:
        """ln of its density over the standard one, at points whose squared lengths are given."""
        along = u @ self.axes.T - self.axes @ self.mean
        distance = (squares - 2 * u @ self.mean + self.mean @ self.mean) / self.base
        volume = np.log(self.variances / self.base).sum() + self.mean.size * math.log(self.base)
        return (squares - distance - along**2 @ (1 / self.variances - 1 / self.base) - volume) / 2

    def refitted(self, u: Array, weights: Array) -> "Normal":
        """Moved toward the weighted points, by only as much as stands out from their noise."""
        heavy = np.argsort(weights)[-1500:]
        heavy = heavy[weights[heavy] >= 1e-4 * weights.max()]
        u, weights = u[heavy], weights[heavy] / weights[heavy].sum()
        d, effective = self.mean.size, 1 / (weights @ weights)
        if effective < 5:
            return self
        centre = weights @ u
        shift, noise = centre - self.mean, d / effective
        mean = self.mean + shift * max(0.0, 1 - noise / max(shift @ shift, 1e-300))  # James and Stein
        _, singular, axes = np.linalg.svd((u - centre) * np.sqrt(weights)[:, None], full_matrices=False)
        variances = singular**2 / (1 - 1 / effective)
        # In many variables a small common change of spread outweighs the rest. One direction is the narrow one.
        base = float(variances.sum()) / (d - 1) if d > 10 else 1.0
        # Pure noise fills the band of Marchenko and Pastur.
        wide = variances > base * (1.2 * (1 + math.sqrt(noise)) ** 2 + (d - 1) * weights.max())
        narrow = (variances < 0.7 * base * (1 - math.sqrt(noise)) ** 2) & (noise < 0.3)
        return Normal(mean, axes[wide | narrow], np.maximum(1.4 * variances[wide | narrow], 1e-4), base)

    def widened(self) -> "Normal":
        wide = self.variances > max(self.base, 1)
        return Normal(self.mean, self.axes[wide], self.variances[wide], max(self.base, 1.0))


@dataclasses.dataclass(frozen=True)
class Mixture:
    """Normal laws with their shares, and two guards against unbounded weights.

    Half of each law's points come from a twin that is nowhere narrower than the standard law. A share `guard` of all
    points comes from the standard law outside the sphere of `radius`, in every direction.
    """

    laws: list[Normal]
    shares: Array
    guard: float
    radius: float = 0.0

    def sample(self, n: int, generator: np.random.Generator) -> Array:
        parts, shares = self._parts()
        chosen = generator.choice(len(shares), size=n, p=shares)
        u = generator.standard_normal((n, parts[0].mean.size))
        for k, part in enumerate(parts):
            u[chosen == k] = part.place(u[chosen == k])
        far = u[chosen == len(parts)]
        radii = np.sqrt(special.chdtri(u.shape[1], self.outside() * (1 - generator.random(len(far)))))
        u[chosen == len(parts)] = far * (radii / np.linalg.norm(far, axis=1))[:, None]
        return u

    def weights(self, u: Array) -> Array:
        """The standard density over this one."""
        return np.exp(-np.maximum(special.logsumexp(self._logs(u), axis=0), -600))

    def refitted(self, u: Array, weights: Array) -> "Mixture":
        """One step of expectation and maximization toward weighted failure points: the cross-entropy update."""
        logs = self._logs(u)[:-1].reshape(2, len(self.laws), -1)
        owned = special.softmax(np.logaddexp(*logs), axis=0) * weights / weights.max() + 1e-100
        shares = owned.sum(axis=1) / owned.sum()
        laws = [law.refitted(u, row) for law, row in zip(self.laws, owned, strict=True)]
        return dataclasses.replace(self, laws=laws, shares=0.75 * shares + 0.25 / len(laws))

    def _parts(self) -> tuple[list[Normal], Array]:
        shares = np.tile(self.shares / self.shares.sum() * (1 - self.guard) / 2, 2)
        return [*self.laws, *(law.widened() for law in self.laws)], np.append(shares, self.guard)

    def outside(self) -> float:
        return float(special.chdtrc(self.laws[0].mean.size, self.radius**2))

    def _logs(self, u: Array) -> Array:
        parts, shares = self._parts()
        squares = np.einsum("ij,ij->i", u, u)
        far = np.where(squares >= self.radius**2, -math.log(self.outside()), -np.inf)
        return np.array([*(part.log_ratio(u, squares) for part in parts), far]) + np.log(shares)[:, None]
