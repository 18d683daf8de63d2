"""Recorded motions as a suite."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import GRAVITY, Array
from rbdo.excitation._accelerogram import Accelerogram
from rbdo.excitation._kept import kept
from rbdo.excitation._motion import GroundMotion
from rbdo.excitation._record_fit import PERIODS, Fit, arias_samples, fit_process
from rbdo.excitation._response_plot import DRAWN_PERIODS, spectrum_axis
from rbdo.excitation._suite import Batch, Suite
from rbdo.excitation._synthesis import MAX_STEPS
from rbdo.lanes import WIDE, buffer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POWER = 0.99  # the share of the records' power that lies below their cutoff
_RUNG = 0.01  # s; steps are this times a power of 2^(1/4), so that similar buildings share their batches


@dataclass(frozen=True, repr=False)
class RecordSuite(Suite):
    """Recorded motions, all of one weight. A level is a multiple of the records.

    Parameters
    ----------
    records : sequence of Accelerogram
        As `rbdo.io.read_records` gives them. They may differ in step and in length.

    Attributes
    ----------
    digest : str
        Of the records' steps and values. Suites with one digest are equal.

    Examples
    --------
    >>> t = np.arange(0, 10, 0.01)
    >>> suite = RecordSuite([Accelerogram(0.01, np.sin(w * t) * t * np.exp(-t)) for w in (5, 9)]).scaled_to(0)
    >>> suite, round(suite.records[0].pga, 6)
    (<RecordSuite: 2 records, 20 s in all>, 1.0)
    """

    records: Sequence[Accelerogram] = field(compare=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        records = self.records
        if not isinstance(records, Sequence) or not records or not all(isinstance(r, Accelerogram) for r in records):
            raise InputError("records must be a list of at least one Accelerogram, as rbdo.io.read_record returns")
        digest = hashlib.blake2b(digest_size=16)
        for i, record in enumerate(records, 1):
            if record.pga == 0:
                raise InputError(f"record {record.name or i} is zero throughout: remove it")
            digest.update(np.array([record.dt, record.acceleration.size]).tobytes() + record.acceleration.tobytes())
        _checks.assign(self, records=tuple(records), digest=digest.hexdigest())

    def __repr__(self) -> str:
        return f"<RecordSuite: {self.size} records, {self._durations.sum():.0f} s in all>"

    @property
    def size(self) -> int:
        """The number of records."""
        return len(self.records)

    def intensities(self, period: float) -> Array:
        """Each record's own intensity in g.

        Parameters
        ----------
        period : float
            In s, for the 5% pseudo-acceleration; 0 for the peak ground acceleration.

        Returns
        -------
        ndarray, (records,)
        """
        return np.array([record.psa(_checks.number("period", period, at_least=0)) for record in self.records])

    def scaled_to(self, period: float) -> "RecordSuite":
        """The suite with each record scaled to 1 g of its own intensity, so that a level is that intensity in g.

        Parameters
        ----------
        period : float
            As for `intensities`.

        Returns
        -------
        RecordSuite
        """
        pairs = zip(self.records, self.intensities(period), strict=True)
        return replace(self, records=[record.scaled(1 / own) for record, own in pairs])

    def trimmed(self, start: float = 0.001, end: float = 0.99) -> "RecordSuite":
        """The suite without the quiet start and end of each record, for searches. Scale it first.

        docs/validation/simulation.md has what that changes.

        Parameters
        ----------
        start, end : float
            The shares of each record's Arias intensity between which it is kept.

        Returns
        -------
        RecordSuite
        """
        _checks.number("end", end, above=_checks.number("start", start, at_least=0), at_most=1)
        return RecordSuite([_trimmed(record, start, end) for record in self.records])

    @cached_property
    def cutoff(self) -> float:
        """The frequency in rad/s below which the records, on average, have 99% of their power."""
        omega = np.geomspace(1.0, math.pi / min(record.dt for record in self.records) + 1, 200)
        below = np.zeros(omega.size)
        for record in self.records:
            size = fft.next_fast_len(record.acceleration.size, real=True)
            power = np.cumsum(np.abs(fft.rfft(record.acceleration, size)) ** 2)
            below += np.interp(omega, 2 * np.pi * fft.rfftfreq(size, record.dt), power / power[-1])
        return float(omega[np.argmax(below >= _POWER * self.size)])

    @property
    def motion(self) -> GroundMotion:
        """The Gaussian process with the records' median response spectrum and significant duration.

        It is fitted on first use, which takes about a second. Its spectrum's `mismatch` says how well.
        """
        return _fitted(self).motion

    def dispersion(self, levels: Array, periods: Array) -> Array:
        """The standard deviation of ln Sa of the records beyond that of `motion`: (levels, periods)."""
        found = np.interp(np.log(np.maximum(periods, PERIODS[0])), np.log(PERIODS), _fitted(self).dispersion)
        return np.tile(found, (levels.size, 1))

    def batches(self, levels: Array, step: float, seed: int, first: int, last: int) -> Iterator[Batch]:
        """Records `first` to `last` − 1 at each level. Those of like length share a batch; the `seed` is not used."""
        dt, last = _RUNG * 2 ** (math.floor(4 * math.log2(step / _RUNG) + 1e-9) / 4), min(last, self.size)
        longest = self._durations[first:last].max()
        if longest / dt > MAX_STEPS:
            raise InputError(
                f"a record of {longest:g} s in steps of {dt:.3g} s is more than {MAX_STEPS:,} steps; "
                "check the units of the masses and stiffnesses, and the record's time step"
            )
        key, seconds = (self.digest, levels.tobytes(), dt, first, last), self._durations[first:last].sum()
        return iter(kept(key, partial(self._packed, levels, dt, first, last), 4 * levels.size * seconds / dt))

    @cached_property
    def _durations(self) -> Array:
        return np.array([record.dt * (record.acceleration.size - 1) for record in self.records])

    def _packed(self, levels: Array, dt: float, first: int, last: int) -> Iterator[Batch]:
        order = first + np.argsort(-self._durations[first:last], kind="stable")
        pairs = np.array([np.repeat(order, levels.size), np.tile(np.arange(levels.size), order.size)])
        for start in range(0, pairs.shape[1], WIDE):
            used = pairs[:, start : start + WIDE]
            records, level = np.pad(used, ((0, 0), (0, WIDE - used.shape[1])), constant_values=-1)
            loads = {i: self.records[i].hat_weighted(dt) for i in set(used[0].tolist())}
            load, pga, ends = buffer(max(map(len, loads.values())), WIDE), np.zeros(WIDE), np.zeros(WIDE, np.intp)
            for i, own in loads.items():
                lanes = slice(*np.flatnonzero(records == i)[[0, -1]] + [0, 1])
                factors = levels[level[lanes]]
                np.outer(own.astype(np.float32), factors.astype(np.float32), out=load[: own.size, lanes])
                pga[lanes], ends[lanes] = GRAVITY * self.records[i].pga * factors, own.size - 1
            yield Batch(load, dt, pga, np.ones(1), records, np.maximum(level, 0)[None], ends)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each record's response spectrum, and their median.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax, periods = spectrum_axis(ax), DRAWN_PERIODS[::5]
        spectra = np.array([self.intensities(period) for period in periods])
        ax.plot(periods, spectra, color="0.7", linewidth=0.7)
        ax.plot(periods, np.median(spectra, axis=1), label="Median")
        return ax


@lru_cache(maxsize=16)
def _fitted(suite: RecordSuite) -> Fit:
    return fit_process(suite.records, suite.cutoff)


def _trimmed(record: Accelerogram, start: float, end: float) -> Accelerogram:
    a = record.acceleration
    first, last = arias_samples(record, start, end)
    # A start where the ground is moving would give the building a kick, so it goes back to where the velocity turns.
    velocity = np.cumsum(a[: first + 1])
    first = np.flatnonzero(np.append(True, velocity[:-1] * velocity[1:] <= 0))[-1]
    return Accelerogram(record.dt, a[min(first, a.size - 2) : last + 2], record.name)
