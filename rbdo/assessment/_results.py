"""What the results share: a probability for each storey and for the building, over some axes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from rbdo import _checks
from rbdo._display import Summarized, brief
from rbdo._errors import InputError
from rbdo._types import Array

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False)
class Gap(Summarized):
    """The largest difference between two results, and where it lies.

    Attributes
    ----------
    difference, stderr : float
        This result minus the other, and the standard error of that.
    storey : int or None
        Counted from 1; None for the building.
    barrier : int
        Counted from 1.
    at : dict of str to float
        The other coordinates, such as the time.
    """

    difference: float
    stderr: float
    storey: int | None
    barrier: int
    at: dict[str, float]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Probabilities(Summarized):
    """Base of the results that hold a probability for each storey and for the building.

    Attributes
    ----------
    barriers : ndarray, (storeys, barriers)
        Drifts in m.
    by_storey : ndarray, (..., storeys, barriers)
        The leading axes are times, levels and so on.
    building : ndarray, (..., barriers)
        The building fails when any storey does.
    method : str
    samples : int
        The number of records, or 0 if none were run.
    """

    barriers: Array
    by_storey: Array
    building: Array
    method: str
    samples: int

    def facts(self) -> dict[str, str]:
        sizes = {f"{name}s": brief(values.size) for name, values in self._axes.items()}
        storeys, barriers = self.barriers.shape
        records = f" of {self.samples:,} records" * bool(self.samples)
        return sizes | {"storeys": str(storeys), "barriers": str(barriers), "method": self.method + records}

    @property
    def stderr(self) -> Array | None:
        """The standard error of `by_storey`. None without simulation, where the error is the method's."""
        return self._error(self.by_storey) if self.samples else None

    @property
    def building_stderr(self) -> Array | None:
        """The standard error of `building`, or None."""
        return self._error(self.building) if self.samples else None

    def gap(self, other: Self) -> Gap:
        """Where this result differs most from another.

        Parameters
        ----------
        other : Probabilities
            Of the same type and inputs; usually a simulation.

        Returns
        -------
        Gap
        """
        if type(other) is not type(self) or not all(
            np.array_equal(a, b)
            for a, b in zip((self.barriers, *self._axes.values()), (other.barriers, *other._axes.values()), strict=True)
        ):
            names = ", ".join(f"{name}s" for name in self._axes)
            raise InputError(f"a gap is between two {type(self).__name__} results with the same {names} and barriers")
        difference = self._rows - other._rows
        where = np.unravel_index(np.abs(difference).argmax(), difference.shape)
        return Gap(
            difference=float(difference[where]),
            stderr=float(np.hypot(self._error(self._rows[where]), other._error(other._rows[where]))),
            storey=int(where[-2]) + 1 if where[-2] < len(self.barriers) else None,
            barrier=int(where[-1]) + 1,
            at={name: float(values[i]) for (name, values), i in zip(self._axes.items(), where, strict=False)},
        )

    def to_frame(self) -> "pd.DataFrame":
        """A row for each point, storey and barrier.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        return pd.DataFrame(self._table())

    @property
    def _axes(self) -> dict[str, Array]:
        raise NotImplementedError

    @property
    def _rows(self) -> Array:
        """(..., storeys + 1, barriers), with the building last."""
        return np.concatenate([self.by_storey, self.building[..., None, :]], axis=-2)

    def _row(self, storey: int | None) -> int:
        return -1 if storey is None else _checks.count("storey", storey, at_most=len(self.barriers)) - 1

    def _error(self, p: Array) -> Array:
        """Where all records agree, the error is still that of one record."""
        return np.sqrt(np.maximum(p * (1 - p), 1 / self.samples) / self.samples) if self.samples else 0 * p

    def _columns(self) -> dict[str, Array]:
        return {"probability": self._rows}

    def _table(self) -> dict[str, Any]:
        """Columns with a row for each point, storey and barrier."""
        storeys = np.array([*range(1, len(self.barriers) + 1), "building"], dtype=object)
        axes = {**self._axes, "storey": storeys, "barrier": np.arange(1, self.barriers.shape[1] + 1)}
        columns = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True)) | self._columns()
        if self.samples:
            columns["stderr"] = self._error(self._rows)
        return {name: values.ravel() for name, values in columns.items()}

    def _label(self, barrier: int, row: int) -> str:
        values = self.barriers[:, barrier] if row < 0 else self.barriers[row, barrier : barrier + 1]
        return f"{1e3 * values[0]:.3g} mm" if np.ptp(values) == 0 else f"Barrier {barrier + 1}"


def split(rows: Array) -> dict[str, Any]:
    """The fields of `Probabilities`, from (..., storeys + 1, barriers)."""
    return {"by_storey": rows[..., :-1, :], "building": rows[..., -1, :]}
