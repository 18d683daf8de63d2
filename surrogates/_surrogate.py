"""The interface that every surrogate shares."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rbdo import InputError
from rbdo.extending import Array


class Surrogate(ABC):
    """A cheap stand-in for a function: `fit` it to points, then call it as you would the function.

    Each variable is centred and scaled by the points of the fit, so units do not matter. No surrogate can be trusted
    far outside those points.
    """

    _centre: Array | None = None
    _spread: Array

    def fit(self, x: ArrayLike, values: ArrayLike) -> Self:
        """Learn a function, forgetting any earlier fit.

        Parameters
        ----------
        x : array, (n, d)
            The points.
        values : array, (n,)
            The function there.

        Returns
        -------
        Surrogate
            Itself.
        """
        x, values = _finite("x", x, 2), _finite("values", values, 1)
        if len(x) != len(values) or len(x) < 2:
            raise InputError(f"a fit needs one value for each of at least 2 points, got {len(values)} for {len(x)}")
        self._centre = x.mean(axis=0)
        self._spread = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1.0)
        self._fit(self._scaled(x), values)
        return self

    def __call__(self, x: ArrayLike) -> Array:
        """The predicted values at the points `x`.

        Parameters
        ----------
        x : array_like, (n, d)

        Returns
        -------
        ndarray, (n,)
        """
        return self._predict(self._scaled(_finite("x", x, 2)))

    def _scaled(self, x: Array) -> Array:
        if self._centre is None:
            raise InputError(f"this {type(self).__name__} has not been fitted: call fit(x, values) first")
        if x.shape[1] != self._centre.size:
            raise InputError(f"x must have {self._centre.size} columns, as in the fit, got {x.shape[1]}")
        return (x - self._centre) / self._spread

    @abstractmethod
    def _fit(self, z: Array, values: Array) -> None: ...

    @abstractmethod
    def _predict(self, z: Array) -> Array: ...


def _finite(name: str, values: ArrayLike, ndim: int) -> Array:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, got {values!r}") from None
    if array.ndim != ndim:
        raise InputError(f"{name} must have shape {'(n, d)' if ndim == 2 else '(n,)'}, got {array.shape}")
    if not np.isfinite(array).all():
        row = int(np.argwhere(~np.isfinite(array))[0, 0])
        raise InputError(f"{name} must be finite, but row {row} is {array[row]}")
    return array
