"""What a check has measured at one design, and what that shows."""

from dataclasses import dataclass, field

import numpy as np

from problems._reliability._tail import Tail
from rbdo.extending import Array

SHOWN = 1.645  # standard errors below a target that show it to be met: 95% confidence, on one side
_REFUTED = 2.0  # and above it, that show it to be missed


@dataclass(frozen=True, eq=False)
class Checked:
    """A design with the pf and the c.o.v. of each limit state. Where the c.o.v. is infinite, pf is an upper bound.

    `probed` says that the check looked for other failure regions, and `capped` that the budget cut it short.
    """

    design: Array
    pf: Array
    cov: Array
    probed: bool
    capped: bool
    tails: list[Tail] = field(default_factory=list)

    def ratio(self, target: Array, errors: float) -> Array:
        """pf over the target, with pf raised by this many standard errors."""
        return self.pf * np.exp(errors * np.where(np.isfinite(self.cov), self.cov, 0)) / target

    def within(self, target: Array) -> bool:
        """Whether what was measured meets every target, beyond its error."""
        return bool(np.all(self.ratio(target, SHOWN) <= 1))

    def shows(self, target: Array) -> bool:
        """Whether the design is shown to be feasible."""
        return self.probed and self.within(target)

    def refutes(self, target: Array) -> bool:
        """Whether it is shown to miss a target. An upper bound above the target contradicts nothing."""
        return bool(np.any((self.ratio(target, -_REFUTED) > 1) & np.isfinite(self.cov)))
