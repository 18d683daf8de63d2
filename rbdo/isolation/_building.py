"""One storey on linear isolators."""

import dataclasses
import hashlib
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._parallel import Workers, pool
from rbdo._types import Array, Seed
from rbdo.isolation import _history
from rbdo.isolation._ground import checked_ground, spectral_displacements
from rbdo.structures import ShearBuilding

_RECORDS_A_TASK = 256


@dataclasses.dataclass(frozen=True, kw_only=True)
class IsolatedBuilding:
    """One storey on linear isolators, as in Hurtado (2010), eqs. 4.11–4.19. The defaults are those of section 4.3.2.

    Parameters
    ----------
    total_mass : float
        Of the floor and the base together, in kg.
    floor_mass : float
        In kg.
    omega_s, damping_s : float
        The frequency in rad/s and the damping ratio of the storey on a fixed base.
    omega_b, damping_b : float
        Those of the rigid building on its isolators.

    Examples
    --------
    >>> IsolatedBuilding().analytical_peaks([20.3, 0.32, 0.25]).round(3)
    array([[0.171, 0.007]])
    """

    total_mass: float = 166e3
    floor_mass: float = 100e3
    omega_s: float = 5 * math.pi
    omega_b: float = math.pi
    damping_s: float = 0.02
    damping_b: float = 0.1

    def __post_init__(self) -> None:
        for name in ("total_mass", "floor_mass", "omega_s", "omega_b"):
            _checks.assign(self, **{name: _checks.positive(name, getattr(self, name))})
        for name in ("damping_s", "damping_b"):
            _checks.assign(self, **{name: _checks.number(name, getattr(self, name), above=0, below=1)})
        if self.total_mass <= self.floor_mass:
            raise InputError(
                f"total_mass includes the base, so it must be above floor_mass = {self.floor_mass:g} kg, "
                f"got {self.total_mass:g} kg"
            )

    def matrices(self) -> tuple[Array, Array, Array]:
        """The matrices of equation 4.12. In 4.13 the isolators' damping ratio takes c_b, not c.

        Returns
        -------
        mass, damping, stiffness : ndarray, (2, 2)
            In kg, N·s/m and N/m, for the base's displacement and the floor's against it.
        """
        masses, omega = np.array([self.total_mass, self.floor_mass]), np.array([self.omega_b, self.omega_s])
        mass = np.array([masses, [self.floor_mass] * 2])
        return mass, np.diag(2 * masses * omega * [self.damping_b, self.damping_s]), np.diag(masses * omega**2)

    def modes(self, *, exact: bool = False) -> tuple[Array, Array, Array]:
        """The two modes.

        By default they are first order in ε = (ω_b/ω_s)², equations 4.14–4.19 (ν′_s takes 1 − γε/2, not the printed
        1 − 3γε/2), and hold for soft isolators only.

        Parameters
        ----------
        exact : bool
            Whether to solve the undamped eigenproblem instead.

        Returns
        -------
        frequencies, damping_ratios : ndarray, (2,)
            Frequencies are in rad/s.
        shapes : ndarray, (2, 2)
            Times their participation factors, with a column for each mode.
        """
        if exact:
            mass, damping, stiffness = self.matrices()
            squares, shapes = linalg.eigh(stiffness, mass)
            omega = np.sqrt(squares)
            return omega, np.diag(shapes.T @ damping @ shapes) / (2 * omega), shapes * (shapes.T @ mass[:, 0])
        gamma, epsilon = self.floor_mass / self.total_mass, (self.omega_b / self.omega_s) ** 2
        small = gamma * epsilon
        if 1.5 * small >= 1:
            raise InputError(
                f"the first-order modes need omega_b well below omega_s, got {self.omega_b:g} and {self.omega_s:g} "
                "rad/s: use the exact modes"
            )
        omega = np.array([self.omega_b * math.sqrt(1 - small), self.omega_s * math.sqrt((1 + small) / (1 - gamma))])
        upper = (self.damping_s + gamma * self.damping_b * math.sqrt(epsilon)) / math.sqrt(1 - gamma)
        shapes = np.array([[1, 1], [epsilon, -(1 - epsilon * (1 - gamma)) / gamma]])
        return (
            omega,
            np.array([self.damping_b * (1 - 1.5 * small), upper * (1 - small / 2)]),
            shapes * [1 - small, small],
        )

    def analytical_peaks(self, ground: ArrayLike, *, non_exceedance: float = 0.95, exact_modes: bool = False) -> Array:
        """The displacements that are not exceeded with probability `non_exceedance` (the book's R).

        By Vanmarcke's peak factor and SRSS, equations 3.7–3.11 and 4.16. It sees the strong phase only, so it is far
        too low where the isolators' period is as long as that phase, as at omega_b = 1: check with `simulated_peaks`.

        Parameters
        ----------
        ground : (n, 3)
            Earthquakes, with the columns of `uncertain_spectrum`.
        non_exceedance : float
        exact_modes : bool
            See `modes`.

        Returns
        -------
        ndarray, (n, 2)
            In m: the base's against the ground, then the floor's against the base.
        """
        level = _checks.number("non_exceedance", non_exceedance, above=0, below=1)
        omega, damping, shapes = self.modes(exact=exact_modes)
        return np.sqrt(spectral_displacements(checked_ground(ground), omega, damping, level) ** 2 @ shapes.T**2)

    def simulated_peaks(self, ground: ArrayLike, *, rng: Seed = None, workers: Workers = None) -> Array:
        """The peaks under one synthetic record for each row, with Amin and Ang's envelope (3.12–3.14).

        Parameters
        ----------
        ground : (n, 3)
            Earthquakes, with the columns of `uncertain_spectrum`.
        rng : int or Generator, optional
        workers : int or Executor, optional

        Returns
        -------
        ndarray, (n, 2)
            In m: the base's against the ground, then the floor's against the base.
        """
        rows = checked_ground(ground)
        return self._simulate(rows, _checks.generator(rng).integers(2**63, size=len(rows), dtype=np.uint64), workers)

    def analytical_limit_state(
        self, limit: float = 0.25, *, non_exceedance: float = 0.95, exact_modes: bool = False
    ) -> Callable[[Array], Array]:
        """g(ground) = `limit` less the base's displacement from `analytical_peaks`.

        Parameters
        ----------
        limit : float
            In m.
        non_exceedance, exact_modes
            As in `analytical_peaks`.

        Returns
        -------
        callable
            From `ground`, (n, 3), to g, (n,).
        """
        limit = _checks.positive("limit", limit)
        return lambda x: limit - self.analytical_peaks(x, non_exceedance=non_exceedance, exact_modes=exact_modes)[:, 0]

    def simulated_limit_state(self, limit: float = 0.25, *, workers: Workers = None) -> Callable[[Array], Array]:
        """g(ground) = `limit` less the base's peak in one time history, in m.

        A point's own digits seed its record. So g is a function of the point, every design meets the same records,
        and sampling the three variables samples the records too. g is rough: FORM and surrogates do not suit it.

        Parameters
        ----------
        limit : float
            In m.
        workers : int or Executor, optional

        Returns
        -------
        callable
            From `ground`, (n, 3), to g, (n,).
        """
        limit = _checks.positive("limit", limit)

        def limit_state(x: Array) -> Array:
            rows = checked_ground(x)
            # Single precision, so that round-off in the point does not change its record.
            digests = (hashlib.blake2b(row.tobytes(), digest_size=8).digest() for row in rows.astype("<f4"))
            return limit - self._simulate(rows, np.frombuffer(b"".join(digests), dtype="<u8"), workers)[:, 0]

        return limit_state

    def _simulate(self, rows: Array, seeds: NDArray[np.uint64], workers: Workers) -> Array:
        _, damping, stiffness = (np.diag(matrix) for matrix in self.matrices())
        base = self.total_mass - self.floor_mass
        bearings = _history.LinearBearings(base_mass=base, stiffness=stiffness[0], dashpot=damping[0])
        building = ShearBuilding([self.floor_mass], stiffness[1], dampers=damping[1], devices={"bearings": bearings})
        cuts = (slice(i, i + _RECORDS_A_TASK) for i in range(0, len(rows), _RECORDS_A_TASK))
        return np.vstack(
            [np.empty((0, 2)), *pool(workers).map(_history.peaks, ((building, rows[c], seeds[c]) for c in cuts))]
        )
