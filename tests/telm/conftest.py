import pytest

from rbdo.excitation import CloughPenzien, Eurocode8, GroundMotion, compatible_motion
from rbdo.structures import BoucWen, ModalDamping, ShearBuilding

PAPER_LAW = BoucWen(post_yield_ratio=0.1, beta=50, gamma=50)


@pytest.fixture(scope="session")
def code():
    """The motion of Alibrandi (2015), section 4."""
    return compatible_motion(Eurocode8(ag=0.2, soil="B"), duration=30, cutoff=20, correct=False)


@pytest.fixture(scope="session")
def soil():
    return GroundMotion(CloughPenzien(s0=0.02, omega_g=14, zeta_g=0.6, omega_f=1.4, zeta_f=0.6), duration=10, cutoff=60)


@pytest.fixture(scope="session")
def oscillator():
    """Makes the paper's oscillator, or one like it."""

    def make(law=PAPER_LAW, damping=0.05):
        return ShearBuilding([3e4], [3e4 * 8.37**2], damping=ModalDamping(damping), hysteresis=law)

    return make


@pytest.fixture(scope="session")
def frame():
    def make(law=PAPER_LAW):
        stiffnesses, dampers = [3e7, 2.4e7, 1.5e7], [1e5, 0, 0]
        return ShearBuilding([3e4, 3e4, 2e4], stiffnesses, dampers=dampers, damping=ModalDamping(0.04), hysteresis=law)

    return make
