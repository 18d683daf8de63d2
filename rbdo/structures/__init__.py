"""Shear buildings, their damping and their hysteresis laws."""

from rbdo.structures._bilinear import Bilinear
from rbdo.structures._bouc_wen import BoucWen
from rbdo.structures._building import ShearBuilding
from rbdo.structures._damping import ModalDamping, RayleighDamping
from rbdo.structures._frame import Frame

__all__ = ["Bilinear", "BoucWen", "Frame", "ModalDamping", "RayleighDamping", "ShearBuilding"]
