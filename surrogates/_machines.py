"""Support-vector machines that learn a limit state point by point, and say where they are unsure of its sign."""

import warnings
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from scipy import linalg, optimize

from rbdo.extending import Array, checks
from surrogates import _kernels
from surrogates._surrogate import Surrogate

_SMOOTHEST = 0.1  # the least factor on the variance of a rough kernel


class Machine(Surrogate):
    """ĝ(x) = Σ w_i K(x, x_i) + b (Hurtado 2010, 1.51 and 5.7), with a standard error."""

    calibrated: ClassVar[bool] = False
    """Whether its standard errors can be believed, or only tell the unsure points from the others."""

    def __init__(self, *, kernel: str = "auto") -> None:
        self.kernel = checks.choice("kernel", kernel, _kernels.KERNELS)

    def refit(self, x: Array, values: Array, *, tune: bool) -> None:
        """Learn a larger set of points. With `tune` the kernel's parameters are chosen again, which costs more.

        Parameters
        ----------
        x : array, (n, d)
            Points.
        values : array, (n,)
            The true g there.
        tune : bool
            Whether to choose the parameters again.
        """
        if self._centre is None:
            self.fit(x, values)
        else:
            self._refit(self._scaled(x), values, tune)

    @abstractmethod
    def _refit(self, z: Array, values: Array, tune: bool) -> None: ...

    @abstractmethod
    def latent(self, x: Array) -> Array:
        """A value with the sign of ĝ, on the machine's own scale.

        Parameters
        ----------
        x : array, (n, d)
            Points.

        Returns
        -------
        array, (n,)
        """

    @abstractmethod
    def predict(self, x: Array) -> tuple[Array, Array]:
        """`latent` and its standard error. The margin (5.16) is where the first is within two of the second.

        Parameters
        ----------
        x : array, (n, d)
            Points.

        Returns
        -------
        latent, error : array, (n,)
        """

    def doubt(self, x: Array) -> tuple[Array, Array]:
        """The earlier name of `predict`.

        Parameters
        ----------
        x : array, (n, d)
            Points.

        Returns
        -------
        latent, error : array, (n,)
        """
        return self.predict(x)

    def covariance(self, x: Array) -> Array:
        """How the errors of `latent` at these points go together, (n, n). By default they are independent.

        Parameters
        ----------
        x : array, (n, d)
            Points.

        Returns
        -------
        array, (n, n)
        """
        return np.diag(self.predict(x)[1] ** 2)

    def surprise(self, x: Array, values: Array) -> Array:
        """By how many standard errors these true values were missed. A classifier cannot tell, and gives 0.

        Parameters
        ----------
        x : array, (n, d)
            Points.
        values : array, (n,)
            The true g there.

        Returns
        -------
        array, (n,)
        """
        return np.zeros(len(x))

    @property
    def rough(self) -> bool:
        """Whether the points show g to have a kink or a jump."""
        return False

    @property
    @abstractmethod
    def support(self) -> np.ndarray:
        """Indices of the support vectors among the points of the fit."""


class LeastSquaresSVM(Machine):
    """Least-squares support-vector regression, whose Bayesian reading gives error bars and chooses its parameters.

    Its equations are those of kriging: it is a Gaussian process with a constant mean, whose nugget is the ridge.

    The kernel ("auto": Gaussian or Matérn), one length scale a variable and the ridge 1/C are those of greatest
    evidence. So is c in asinh(g/c), the value that is really learnt: it keeps the sign of g and tames wild values.
    A fit takes time in n³, so it suits up to about a thousand points in up to about 20 variables that matter.

    Parameters
    ----------
    kernel : {"auto", "rbf", "matern", "matern32", "cubic"}
        Gaussian, Matérn 5/2, Matérn 3/2, or the cubic polynomial.
    """

    calibrated: ClassVar[bool] = True
    _LONGEST: ClassVar[float] = 300.0
    _LEAST_RIDGE: ClassVar[float] = 1e-10
    _kernel = ""  # the one that was chosen

    def _fit(self, z: Array, values: Array) -> None:
        self._unit: float = float(np.median(np.abs(values[values != 0]))) if values.any() else 1.0
        kernels = ("rbf", "matern", "matern32") if self.kernel == "auto" else (self.kernel,)
        self._start: Array = np.r_[np.full(z.shape[1], np.log(2 * np.sqrt(z.shape[1]))), np.log(1e-6), np.log(3)]
        self._tuned: dict[str, Array] = {kernel: self._start.copy() for kernel in kernels}
        self._kernel = kernels[0]
        self._refit(z, values, True)

    def _refit(self, z: Array, values: Array, tune: bool) -> None:
        g = values / self._unit
        if tune:
            self._tune(z, g)
        parameters = np.exp(self._tuned[self._kernel])
        self._lengths, ridge, self._knee = parameters[:-2], float(parameters[-2]), float(parameters[-1])
        self._points = z / self._lengths
        k, y = _kernels.gram(self._kernel, self._points, self._points), np.arcsinh(g / self._knee)
        self._whiten = _inverse_root(k, ridge)
        self._bias, residual = _detrended(self._whiten, y)
        self._variance = max(float(residual @ residual) / len(y), 1e-12)
        self._weights = self._whiten.T @ residual
        # How far each point is missed when it is left out, in variances: far above 1 at a kink or a jump.
        self._roughness = self._weights**2 / (self._variance * np.einsum("ij,ij->j", self._whiten, self._whiten))
        self._adjust(k + ridge * np.eye(len(k)), y)

    def _adjust(self, k: Array, y: Array) -> None:
        """A subclass may replace the weights and the bias."""

    def _tune(self, z: Array, g: Array) -> None:
        bounds = np.log([(0.05, self._LONGEST)] * z.shape[1] + [(self._LEAST_RIDGE, 1), (1e-4, 100)])
        least = np.inf
        for kernel, last in self._tuned.items():
            if kernel == "matern32" != self.kernel and (len(g) < 30 or self._kernel == "rbf"):
                continue  # the roughest is tried only where the middle one has beaten the smoothest
            # The last parameters may be a poor local optimum of fewer points.
            start = min(last, self._start, key=lambda p: _misfit(p, kernel, z, g)[0])
            options = {"maxfun": 25, "ftol": 1e-4}
            found = optimize.minimize(_misfit, start, (kernel, z, g), jac=True, bounds=bounds, options=options)
            self._tuned[kernel] = found.x
            if found.fun < least:
                least, self._kernel = found.fun, kernel

    def _rows(self, z: Array) -> Iterator[tuple[Array, Array]]:
        for start in range(0, max(len(z), 1), _kernels.CHUNK):
            a = z[start : start + _kernels.CHUNK] / self._lengths
            yield a, _kernels.gram(self._kernel, a, self._points)

    def _latent(self, z: Array) -> Array:
        return np.concatenate([k @ self._weights for _, k in self._rows(z)]) + self._bias

    def _predict(self, z: Array) -> Array:
        return self._unit * self._knee * np.sinh(np.clip(self._latent(z), -300, 300))

    def latent(self, x: Array) -> Array:
        return self._latent(self._scaled(x))

    def predict(self, x: Array) -> tuple[Array, Array]:
        means, variances = [], []
        for a, k in self._rows(self._scaled(x)):
            v = k @ self._whiten.T
            means.append(k @ self._weights)
            variances.append((_kernels.diagonal(self._kernel, a) - np.einsum("ij,ij->i", v, v)) * self._local(a))
        variance = self._variance * np.maximum(np.concatenate(variances), 1e-14)
        return np.concatenate(means) + self._bias, np.sqrt(variance)

    def covariance(self, x: Array) -> Array:
        a = self._scaled(x) / self._lengths
        v = _kernels.gram(self._kernel, a, self._points) @ self._whiten.T
        local = np.sqrt(self._variance * self._local(a))
        return np.outer(local, local) * (_kernels.gram(self._kernel, a, a) - v @ v.T + 1e-14 * np.eye(len(a)))

    def _local(self, a: Array) -> Array:
        """The factor on the variance where the nearest points show g to be rougher than the kernel assumes.

        A kernel that was chosen for a kink overstates the error everywhere else, so the factor may then be below 1.
        """
        nearness = _kernels.squared_distances(a, self._points)
        nearness += 1e-12
        nearness = np.reciprocal(nearness * nearness, out=nearness)
        return np.maximum(nearness @ self._roughness / nearness.sum(axis=1), _SMOOTHEST if self.rough else 1)

    @property
    def rough(self) -> bool:
        return self._kernel == "matern32"

    def surprise(self, x: Array, values: Array) -> Array:
        mean, error = self.predict(x)
        return (np.arcsinh(values / (self._unit * self._knee)) - mean) / error

    @property
    def support(self) -> np.ndarray:
        return np.flatnonzero(self._weights)


class SVR(LeastSquaresSVM):
    """scikit-learn's ε-insensitive regression, with the kernel that `LeastSquaresSVM` chooses.

    It is sparser, but slower and less exact: its solver does not reach the large C that a noiseless model calls for.

    Parameters
    ----------
    kernel : {"auto", "rbf", "matern", "matern32", "cubic"}
        Gaussian, Matérn 5/2, Matérn 3/2, or the cubic polynomial.
    """

    calibrated: ClassVar[bool] = False
    # Its solver holds the kernel in single precision, which a very flat one does not survive.
    _LONGEST: ClassVar[float] = 4.0
    _LEAST_RIDGE: ClassVar[float] = 1e-6

    def _adjust(self, k: Array, y: Array) -> None:
        from sklearn import svm

        size = float(y.std()) or 1.0
        solver = svm.SVR(kernel="precomputed", C=1e6 * size, epsilon=1e-4 * size, tol=1e-4 * size, max_iter=50_000)
        self._weights, self._bias = _solved(solver, k, y)


class SVC(Machine):
    """scikit-learn's classifier (5.6), which uses only the sign of g. It predicts 5.7: ±1 on the margins.

    C is 1e4. The length scale is the longest of a few with which the machine gets the fewest of its points wrong.

    Parameters
    ----------
    kernel : {"auto", "rbf", "matern", "matern32", "cubic"}
        Gaussian, Matérn 5/2, Matérn 3/2, or the cubic polynomial.
    """

    _LENGTHS: ClassVar[tuple[float, ...]] = (0.75, 0.4, 0.2)  # times √d
    _length: float

    def _fit(self, z: Array, values: Array) -> None:
        self._kernel = "rbf" if self.kernel == "auto" else self.kernel
        self._refit(z, values, True)

    def _refit(self, z: Array, values: Array, tune: bool) -> None:
        from sklearn import svm

        labels = np.where(values > 0, 1.0, -1.0)
        trials = []
        for length in np.sqrt(z.shape[1]) * np.array(self._LENGTHS) if tune else [self._length]:
            k = _kernels.gram(self._kernel, z / length, z / length)
            if np.ptp(labels) == 0:
                weights, bias = np.zeros(len(z)), labels[0]
            else:
                solver = svm.SVC(kernel="precomputed", C=1e4, max_iter=50_000)
                weights, bias = _solved(solver, k, labels)
            trials.append((np.count_nonzero((k @ weights + bias) * labels <= 0), length, weights, bias))
            if trials[-1][0] == 0:
                break
        _, self._length, weights, self._bias = min(trials, key=lambda trial: trial[0])
        self._support = np.flatnonzero(weights)
        self._points, self._weights = z[self._support] / self._length, weights[self._support]

    def _predict(self, z: Array) -> Array:
        parts = np.array_split(z / self._length, len(z) // _kernels.CHUNK + 1)
        return (
            np.concatenate([_kernels.gram(self._kernel, a, self._points) @ self._weights for a in parts]) + self._bias
        )

    def latent(self, x: Array) -> Array:
        return self._predict(self._scaled(x))

    def predict(self, x: Array) -> tuple[Array, Array]:
        latent = self.latent(x)
        return latent, np.where(np.abs(latent) < 1, 0.5, 1e-3)

    @property
    def support(self) -> np.ndarray:
        return self._support


MACHINES: dict[str, type[Machine]] = {"least-squares": LeastSquaresSVM, "svr": SVR, "svc": SVC}


def _solved(solver: Any, k: Array, y: Array) -> tuple[Array, float]:
    """The weight of every point and the bias. The iterations are capped on purpose: the next point mends the fit."""
    from sklearn.exceptions import ConvergenceWarning

    solver.random_state = 0  # SVR has no such argument, but draws from numpy's global generator too
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        solver.fit(k, y)
    weights = np.zeros(len(y))
    weights[solver.support_] = solver.dual_coef_[0]
    return weights, float(solver.intercept_[0])


def _inverse_root(k: Array, ridge: float) -> Array:
    """L⁻¹, where L·Lᵀ = K + ridge·I. The ridge grows if rounding makes that necessary."""
    while True:
        root, failed = linalg.lapack.dpotrf(k + ridge * np.eye(len(k)), lower=True)
        if not failed:
            return linalg.lapack.dtrtri(root, lower=True)[0]
        ridge *= 10


def _detrended(whiten: Array, y: Array) -> tuple[float, Array]:
    """The bias b by generalized least squares, and L⁻¹(y − b)."""
    ones, white = whiten.sum(axis=1), whiten @ y
    bias = float(ones @ white / (ones @ ones))
    return bias, white - bias * ones


def _misfit(parameters: Array, kernel: str, z: Array, g: Array) -> tuple[float, Array]:
    """Minus the log evidence, and its gradient in the logs of the lengths, the ridge and the knee."""
    logs, (ridge, knee) = parameters[:-2], np.exp(parameters[-2:])
    a = z / np.exp(logs)
    k, stretch = _kernels.gram(kernel, a, a), np.hypot(knee, g)
    whiten = _inverse_root(k, ridge)
    residual = _detrended(whiten, np.arcsinh(g / knee))[1]
    variance = residual @ residual / len(g) + 1e-30
    weights = whiten.T @ residual
    pull = 0.5 * (whiten.T @ whiten - np.outer(weights, weights) / variance)
    # A prior that the lengths are alike keeps a few points from ruling a variable out.
    unlike = logs - logs.mean()
    value = 0.5 * len(g) * np.log(variance) - np.log(whiten.diagonal()).sum() + np.log(stretch).sum()
    gradient = np.r_[
        _kernels.length_gradient(kernel, a, k, pull) + unlike,
        ridge * np.trace(pull),
        ((knee / stretch) ** 2).sum() - weights @ (g / stretch) / variance,
    ]
    return float(value + 0.5 * unlike @ unlike), gradient
