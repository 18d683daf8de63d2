import pytest

from rbdo.excitation import CloughPenzien, ExponentialEnvelope, GroundMotion
from rbdo.structures import Bilinear, ModalDamping, ShearBuilding


@pytest.fixture(scope="session")
def frame():
    """Mitseas and Beer (2020), section 3.1."""
    law = Bilinear(post_yield_ratio=[0.3, 0.5, 0.7], yield_displacement=0.05)
    return ShearBuilding([60e3] * 3, [7.25e6, 4e6, 2e6], dampers=[40e3, 30e3, 20e3], hysteresis=law)


@pytest.fixture(scope="session")
def linear():
    return ShearBuilding([1e5] * 3, [6e7, 5e7, 3e7], damping=ModalDamping(0.05))


@pytest.fixture(scope="session")
def firm():
    spectrum = CloughPenzien(s0=0.02, omega_g=14, zeta_g=0.6, omega_f=1.4, zeta_f=0.6)
    return GroundMotion(spectrum, ExponentialEnvelope(b1=0.15, b2=0.45), duration=20, cutoff=80)
