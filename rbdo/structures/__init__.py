"""Shear buildings, with their damping, hysteresis laws and devices."""

from rbdo.structures._assembly import Assembly, Part
from rbdo.structures._bilinear import Bilinear
from rbdo.structures._bouc_wen import BoucWen
from rbdo.structures._building import ShearBuilding, UnstableError
from rbdo.structures._damping import ModalDamping, RayleighDamping
from rbdo.structures._element import AddedMass, Element, Law, Material, Storeys
from rbdo.structures._frame import Frame
from rbdo.structures._hysteresis import YIELD_POINTS, Hysteresis, Yielding
from rbdo.structures._isolator import Isolator
from rbdo.structures._peak_oriented import PeakOriented
from rbdo.structures._pushover import PushoverFit, fit_pushover
from rbdo.structures._spring import Spring
from rbdo.structures._tuned_mass import TunedMass
from rbdo.structures._viscous import ViscousDamper

__all__ = [
    "YIELD_POINTS",
    "AddedMass",
    "Assembly",
    "Bilinear",
    "BoucWen",
    "Element",
    "Frame",
    "Hysteresis",
    "Isolator",
    "Law",
    "Material",
    "ModalDamping",
    "Part",
    "PeakOriented",
    "PushoverFit",
    "RayleighDamping",
    "ShearBuilding",
    "Spring",
    "Storeys",
    "TunedMass",
    "UnstableError",
    "ViscousDamper",
    "Yielding",
    "fit_pushover",
]
