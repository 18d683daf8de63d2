import os
from pathlib import Path
from types import SimpleNamespace

import pytest

# The tests run two at a time, and their matrices are small.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference studies and real data beside the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the reference material in ../shared")
    return folder


@pytest.fixture(scope="session")
def thesis():
    """The frame, ground motion, site and prices of Mitseas (2015), section 7.4."""
    from rbdo.excitation import CloughPenzien, ExponentialEnvelope, GroundMotion
    from rbdo.risk import CostModel, HazardCurve, Site
    from rbdo.structures import BoucWen, Frame, RayleighDamping

    def frame(**changes):
        return Frame(
            **{
                "storeys": 3,
                "storey_height": 3.0,
                "slab_mass": 35e3,
                "youngs_modulus": 30e9,
                "density": 2500.0,
                "damping": RayleighDamping(stiffness_factor=0.003),
                "hysteresis": BoucWen(post_yield_ratio=0.15, beta=0.5, gamma=0.5),
                **changes,
            }
        )

    spectrum = CloughPenzien(s0=0.5692, omega_g=2.0, zeta_g=0.7, omega_f=12.5, zeta_f=0.6)
    motion = GroundMotion(spectrum, ExponentialEnvelope(b1=0.1, b2=0.3), duration=20, cutoff=150)
    return SimpleNamespace(
        frame=frame,
        yielding=frame(hysteresis=BoucWen(post_yield_ratio=0.15, yield_drift=0.005)),
        design_a=[0.3892, 0.3701, 0.3294],
        motion=motion,
        site=Site(motion, HazardCurve.power_law(6.734e-5, 2.857), (0.1, 1.0), intensity=0.34),
        costs=CostModel(
            design_life=50,
            discount_rate=0.03,
            drift_limits=[0.001, 0.002, 0.004, 0.010, 0.018, 0.030],
            repair_fractions=[0.005, 0.05, 0.20, 0.45, 0.80, 1.00],
        ),
    )
