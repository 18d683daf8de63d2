"""Regression surrogates: the quadratic response surface, and the two neural networks (Hurtado 2010, 1.7)."""

import warnings

import numpy as np
from scipy.cluster import vq

from rbdo import InputError
from rbdo.extending import Array, Seed, checks
from surrogates import _kernels
from surrogates._surrogate import Surrogate


class ResponseSurface(Surrogate):
    """A quadratic by least squares: without `cross_terms` (1.45) it needs 2d + 1 points, with them (d + 1)(d + 2)/2.

    It is rigid: right near its points, but unable to follow several failure regions.

    Parameters
    ----------
    cross_terms : bool
        Whether to fit the products of different variables.
    """

    def __init__(self, *, cross_terms: bool = True) -> None:
        self.cross_terms = bool(cross_terms)

    def _terms(self, z: Array) -> Array:
        i, j = np.triu_indices(z.shape[1]) if self.cross_terms else np.diag_indices(z.shape[1])
        return np.column_stack([np.ones(len(z)), z, z[:, i] * z[:, j]])

    def _fit(self, z: Array, values: Array) -> None:
        terms = self._terms(z)
        self._coefficients, _, rank, _ = np.linalg.lstsq(terms, values, rcond=1e-10)
        if rank < terms.shape[1]:
            mend = "use a central composite design or cross_terms=False" if self.cross_terms else "add points"
            raise InputError(f"these {len(z)} points fix only {rank} of the quadratic's {terms.shape[1]} terms: {mend}")

    def _predict(self, z: Array) -> Array:
        return self._terms(z) @ self._coefficients


class RBFNetwork(Surrogate):
    """Gaussians (1.49, 1.50) added to a plane, so that it does not fall to zero, which is failure, far from its points.

    Every point is a centre, or with `centres` that many cluster means are. The width and the ridge are those with
    the least leave-one-out error.

    Parameters
    ----------
    centres : int, optional
        How many Gaussians; by default one for each point.
    """

    def __init__(self, *, centres: int | None = None) -> None:
        self.centres = None if centres is None else checks.count("centres", centres)

    def _fit(self, z: Array, values: Array) -> None:
        self._nodes = z
        if self.centres and self.centres < len(z):
            self._nodes = vq.kmeans(z, z[np.linspace(0, len(z) - 1, self.centres).astype(int)])[0]
        plane = np.column_stack([np.ones(len(z)), z])
        solve = np.linalg.pinv(plane)
        off_plane = np.eye(len(z)) - plane @ solve
        rest, trials = off_plane @ values, []
        for width in np.sqrt(z.shape[1]) * np.geomspace(0.15, 5, 10):
            basis = _kernels.gram("rbf", z / width, self._nodes / width)
            left, sizes, right = np.linalg.svd(off_plane @ basis, full_matrices=False)
            for ridge in np.geomspace(1e-14, 1, 8):
                kept = sizes**2 / (sizes**2 + ridge)
                unexplained = np.maximum(off_plane.diagonal() - left**2 @ kept, 1e-12)
                error = np.mean(((rest - left @ (kept * (left.T @ rest))) / unexplained) ** 2)
                weights = right.T @ (sizes / (sizes**2 + ridge) * (left.T @ rest))
                trials.append((error, width, weights, solve @ (values - basis @ weights)))
        _, self._width, self._weights, self._plane = min(trials, key=lambda trial: trial[0])

    def _predict(self, z: Array) -> Array:
        parts = np.array_split(z / self._width, len(z) // _kernels.CHUNK + 1)
        bumps = [_kernels.gram("rbf", part, self._nodes / self._width) @ self._weights for part in parts]
        return np.concatenate(bumps) + self._plane[0] + z @ self._plane[1:]


class MLP(Surrogate):
    """scikit-learn's perceptron with one layer of `neurons` logistic units and a linear output (1.47, 1.48).

    `rng` seeds its first weights. It needs several times the points of the kernel methods for the same error.

    Parameters
    ----------
    neurons : int
        The hidden units.
    rng : int or numpy.random.Generator, optional
        The seed.
    """

    def __init__(self, *, neurons: int = 16, rng: Seed = 0) -> None:
        self.neurons = checks.count("neurons", neurons)
        self._seed = int(checks.generator(rng).integers(2**32))

    def _fit(self, z: Array, values: Array) -> None:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPRegressor

        self._mean, self._size = values.mean(), values.std() or 1.0
        self._network = MLPRegressor(
            hidden_layer_sizes=[self.neurons],
            activation="logistic",
            solver="lbfgs",
            alpha=1e-5,
            tol=1e-9,
            max_iter=1500,
            random_state=self._seed,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the loss of a network never stops falling
            self._network.fit(z, (values - self._mean) / self._size)

    def _predict(self, z: Array) -> Array:
        return self._mean + self._size * self._network.predict(z)
