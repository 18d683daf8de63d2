"""A record as a linear function of standard normal variables (Alibrandi 2015, eq. 5), and that map's transpose."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from rbdo._errors import InputError
from rbdo._scope import check_plain
from rbdo._types import Array
from rbdo.dynamics._analytical import check_types
from rbdo.dynamics._integrator import longest_step
from rbdo.excitation import GroundMotion
from rbdo.excitation._synthesis import Synthesizer, steps_for
from rbdo.lanes import Single
from rbdo.structures import ShearBuilding


@dataclass(frozen=True)
class Series(Synthesizer):
    """The series of `rbdo.dynamics.simulate`; or, if `periodic`, the paper's, with ω_k = 2πk/duration."""

    periodic: bool = False

    @property
    def _quarters(self) -> int:
        return 4 if self.periodic else super()._quarters

    @property
    def stride(self) -> int:
        """The steps between two of `motion.times`."""
        return self.steps // (self.motion.times.size - 1)

    def records(self, normals: Single) -> Single:
        if not self.periodic:
            return super().records(normals)
        coefficients = np.ascontiguousarray(normals, dtype=np.float32).view(np.complex64)
        records = np.zeros((len(normals), self.steps + 1), np.float32)
        for in_frequency, in_time in zip(*self._factors, strict=True):
            period = fft.irfft(coefficients * in_frequency, self.steps, norm="forward")
            records += np.hstack([period, period[:, :1]]) * in_time
        return records

    def transposed(self, gradient: Array) -> Array:
        """A gradient with respect to a record's first samples, as one with respect to its variables."""
        in_frequency, in_time = self._factors
        size = self.steps * self._quarters // 4
        weighted = gradient * in_time[:, : gradient.size]
        weighted[:, 0] += weighted[:, size:].sum(axis=1)  # the last sample of a period is also its first
        summed = (fft.rfft(weighted, size)[:, : self.omega.size] * in_frequency).sum(axis=0)
        return (summed * np.where(self.omega > 0, 2, 1)).view(float)


def series_for(building: ShearBuilding, motion: GroundMotion, periodic: bool) -> Series:
    """At half the usual step, since a small probability magnifies an error in the drift."""
    check_types(building, motion)
    check_plain(building, "TELM")
    if not isinstance(periodic, bool | np.bool_):
        raise InputError(f"periodic must be True or False, got {periodic!r}")
    if periodic and motion.cutoff * motion.duration < 16 * np.pi:
        raise InputError("a periodic series this short has fewer than eight harmonics below the cutoff: drop periodic")
    return Series(motion, steps_for(motion, longest_step(building, motion.cutoff) / 2), bool(periodic))
