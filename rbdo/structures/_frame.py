"""A frame of square columns under rigid slabs, sized by the width of the columns in each storey."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._types import Array
from rbdo.structures._building import MAX_STOREYS, Laws, ShearBuilding, UnstableError
from rbdo.structures._damping import ModalDamping, RayleighDamping
from rbdo.structures._element import Element


@dataclass(frozen=True, eq=False, kw_only=True)
class Frame:
    """A building whose masses and stiffnesses follow from the widths of its square columns.

    The columns are fixed at both ends, so a storey has k = columns·12EI/h³ with I = width⁴/12. A floor's mass is its
    slab and half the columns above and below.

    Parameters
    ----------
    storeys : int
    storey_height, slab_mass : float or (storeys,)
        In m and in kg.
    youngs_modulus, density : float
        Of the columns, in Pa and in kg/m³.
    columns : int
        In each storey.
    dampers, damping, hysteresis, p_delta, devices
        As for `ShearBuilding`.

    Examples
    --------
    >>> frame = Frame(storeys=3, storey_height=3, slab_mass=35e3, youngs_modulus=30e9, density=2500)
    >>> frame.building([0.5, 0.46, 0.42])
    <ShearBuilding: 3 storeys, T1 = 0.258 s>
    """

    storeys: int
    storey_height: ArrayLike
    slab_mass: ArrayLike
    youngs_modulus: float
    density: float
    columns: int = 2
    dampers: ArrayLike = 0.0
    damping: RayleighDamping | ModalDamping | None = None
    hysteresis: Laws = None
    p_delta: bool = False
    devices: Mapping[str, Element] | None = None

    def __post_init__(self) -> None:
        n = _checks.count("storeys", self.storeys, at_most=MAX_STOREYS)
        _checks.assign(
            self,
            storeys=n,
            storey_height=_checks.vector("storey_height", self.storey_height, size=n, above=0),
            slab_mass=_checks.vector("slab_mass", self.slab_mass, size=n, above=0),
            dampers=_checks.vector("dampers", self.dampers, size=n, at_least=0),
            youngs_modulus=_checks.positive("youngs_modulus", self.youngs_modulus),
            density=_checks.number("density", self.density, at_least=0),
            columns=_checks.count("columns", self.columns),
        )
        with suppress(UnstableError):  # wider columns may stand
            self.building(0.5)  # checks the rest

    def building(self, widths: ArrayLike, *, dampers: ArrayLike = 0.0) -> ShearBuilding:
        """The building with these columns.

        Parameters
        ----------
        widths : float or (storeys,)
            In m, bottom up.
        dampers : float or (storeys,)
            In N·s/m. They add to the frame's own.

        Returns
        -------
        ShearBuilding
        """
        widths, heights = self._widths(widths), np.asarray(self.storey_height)
        columns = self._column_masses(widths)
        return ShearBuilding(
            np.asarray(self.slab_mass) + (columns + np.append(columns[1:], 0)) / 2,
            self.columns * self.youngs_modulus * widths**4 / heights**3,
            heights=heights,
            dampers=_checks.vector("dampers", dampers, size=self.storeys, at_least=0) + np.asarray(self.dampers),
            damping=self.damping,
            hysteresis=self.hysteresis,
            p_delta=self.p_delta,
            devices=self.devices,
        )

    def weight(self, widths: ArrayLike) -> float:
        """The mass of all slabs and columns.

        Parameters
        ----------
        widths : array_like, (storeys,)
            Of the columns, in m.

        Returns
        -------
        float
            In kg.
        """
        return float(np.sum(np.asarray(self.slab_mass) + self._column_masses(self._widths(widths))))

    def _widths(self, widths: ArrayLike) -> Array:
        return _checks.vector("widths", widths, size=self.storeys, above=0)

    def _column_masses(self, widths: Array) -> Array:
        return self.columns * self.density * widths**2 * np.asarray(self.storey_height)
