"""The user's own model of the building: what it is asked, and what it may answer."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rbdo import InputError, ModelError
from rbdo.extending import Array, checks

_LARGEST_DRIFT_RATIO = 1.0  # a storey that has moved by its own height has collapsed, whatever else is set


class Analysis(NamedTuple):
    """The arguments of one call of ``respond``.

    Attributes
    ----------
    design : dict of str to float or ndarray
    dt : float
        The record's step in s.
    acceleration : ndarray, (samples,)
        Of the ground, in m/s².
    """

    design: Mapping[str, float | Array]
    dt: float
    acceleration: Array


class ResponseModel:
    """A user's function ``respond(design, dt, acceleration)``, as `verify` calls it.

    A subclass may override `run`, to spread the analyses over machines or to store them.

    Parameters
    ----------
    respond : callable
        See `verify`.
    on_failure : {"stop", "collapse"}
        What an exception or a NaN does: it raises a `ModelError`, or it counts as a collapse.

    Attributes
    ----------
    failed : int
        The analyses so far that have failed, and were counted as collapses.
    """

    def __init__(self, respond: Callable[..., Any], *, on_failure: str = "stop") -> None:
        if not callable(respond):
            raise InputError(f"respond must be a function of (design, dt, acceleration), got {respond!r:.80}")
        self.respond, self.on_failure = respond, checks.choice("on_failure", on_failure, ("stop", "collapse"))
        self.failed = 0

    def run(self, analyses: Sequence[Analysis], storeys: int, isolated: bool) -> Array:
        """Make the analyses.

        Parameters
        ----------
        analyses : list of (design, dt, acceleration)
        storeys : int
        isolated : bool
            Whether the building stands on isolators.

        Returns
        -------
        ndarray, (analyses, 2·storeys + 1)
            The `row` of each.
        """
        name, rows = getattr(self.respond, "__name__", "respond"), []
        for design, dt, acceleration in analyses:
            try:
                returned = self.respond(copy.deepcopy(dict(design)), dt, acceleration.copy())
            except Exception as error:
                rows.append(self._failure(name, design, f"{type(error).__name__}: {error}", storeys, error))
                continue
            row = self.row(name, returned, storeys, isolated)
            rows.append(self._failure(name, design, "it returned NaN", storeys) if np.isnan(row).any() else row)
        return np.reshape(rows, (len(analyses), 2 * storeys + 1))

    def _failure(self, name: str, design: Any, cause: str, storeys: int, error: Exception | None = None) -> Array:
        if self.on_failure == "stop":
            raise ModelError(
                f"{name} failed at {dict(design)}: {cause}\n"
                'Mend the model, or set on_failure = "collapse" to count such analyses as collapses.'
            ) from error
        self.failed += 1
        return self.row(name, None, storeys, False)

    @staticmethod
    def row(name: str, returned: Any, storeys: int, isolated: bool) -> Array:
        """Check what one call has returned, and put it in one row.

        Parameters
        ----------
        name : str
            What messages call the model.
        returned : (drift ratios, floor accelerations), or None
            One list that holds both will also do.
        storeys : int
        isolated : bool
            If so, the accelerations may start with that of the slab on the isolators.

        Returns
        -------
        ndarray, (2·storeys + 1,)
            The drift ratios, then the accelerations from floor 0, whose own is −1 if it was not given. A collapse is
            infinite throughout, and a failed analysis NaN.
        """
        if returned is None:
            return np.full(2 * storeys + 1, np.inf)
        wanted = (
            f"{name} must return {storeys} peak drift ratio{'s' * (storeys > 1)}, one for each storey, and as many "
            "peak accelerations, one for each floor above the ground; or None for a collapse"
        )
        try:
            parts = [np.asarray(part) for part in returned]
        except (TypeError, ValueError):
            parts = []
        if isinstance(returned, float) and np.isnan(returned):
            return np.full(2 * storeys + 1, np.nan)
        if not parts or any(part.dtype.kind not in "fiu" for part in parts):
            raise ModelError(f"{wanted}. It returned {returned!r:.100}")
        values = np.concatenate([part.ravel() for part in parts]).astype(float)
        flat = not any(part.ndim for part in parts)
        paired = len(parts) == 2 and parts[0].size == storeys
        if not (flat or paired) or values.size not in (2 * storeys, 2 * storeys + isolated):
            sizes = str(values.size) if flat else " and ".join(str(part.size) for part in parts[:6])
            raise ModelError(f"{wanted}. It returned {sizes} values")
        if not np.isfinite(values).all():
            return np.full(2 * storeys + 1, np.nan)
        if values.min() < 0:
            raise ModelError(f"{name} returned a peak of {values.min():g}: a peak is the largest absolute value")
        if values[:storeys].max() > _LARGEST_DRIFT_RATIO:
            return np.full(2 * storeys + 1, np.inf)
        return values if values.size > 2 * storeys else np.insert(values, storeys, -1.0)
