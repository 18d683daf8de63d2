"""Random buildings: plain ones, and ones with devices on random sites."""

from functools import partial

import numpy as np

from rbdo.excitation import CloughPenzien, ExponentialEnvelope, GroundMotion
from rbdo.extending import GRAVITY
from rbdo.risk import CostModel, HazardCurve, Site
from rbdo.structures import (
    Bilinear,
    BoucWen,
    Element,
    Isolator,
    ModalDamping,
    RayleighDamping,
    ShearBuilding,
    Spring,
    TunedMass,
    ViscousDamper,
)


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _motion(rng: np.random.Generator) -> GroundMotion:
    soil, decay = _between(rng, 6, 25), _between(rng, 0.08, 0.3)
    spectrum = CloughPenzien(omega_g=soil, zeta_g=rng.uniform(0.35, 0.8), omega_f=soil / 10, zeta_f=0.6)
    return GroundMotion(spectrum, ExponentialEnvelope(b1=decay, b2=3 * decay), duration=min(3 / decay, 25), cutoff=100)


def random_frame(number: int) -> tuple[ShearBuilding, GroundMotion]:
    """One of the plain yielding buildings to which the analytical method's constants are fitted, and its motion."""
    rng = np.random.default_rng([99, number])
    between = partial(_between, rng)
    n = round(between(2, 9)) if number % 3 else 1
    masses, omega = np.full(n, 1e5), 2 * np.pi / (between(0.15, 1.2) if n == 1 else between(0.08, 0.35) * n**0.8)
    shape = np.linspace(1, rng.uniform(0.3, 1), n) * np.exp(rng.normal(0, 0.15, n))
    stiffnesses = 1e8 * shape * (omega / ShearBuilding(masses, 1e8 * shape).frequencies[0]) ** 2
    point, kind = {"post_yield_ratio": between(0.02, 0.3), "yield_drift": 0.005}, rng.integers(4)
    law = (BoucWen(**point), BoucWen(**point), BoucWen(**point, n=between(1.5, 6)), Bilinear(**point))[kind]
    ratio = between(0.01, 0.07)
    dampings = ModalDamping(ratio), RayleighDamping(ratio=ratio), RayleighDamping(stiffness_factor=2 * ratio / omega)
    return ShearBuilding(masses, stiffnesses, heights=3, damping=dampings[rng.integers(3)], hysteresis=law), _motion(
        rng
    )


def random_case(rng: np.random.Generator) -> tuple[str, ShearBuilding, Site, CostModel]:
    """The kind of device, the building, its site and its prices."""
    between = partial(_between, rng)
    n = round(between(1, 15))
    masses, omega = np.full(n, between(5e4, 8e5)), 2 * np.pi / (between(0.12, 0.35) * n**0.8)
    shape = np.linspace(1, rng.uniform(0.35, 0.9), n) * np.exp(rng.normal(0, 0.1, n))
    stiffnesses = 1e8 * shape * (omega / ShearBuilding(masses, 1e8 * shape).frequencies[0]) ** 2
    point, ratio = {"post_yield_ratio": between(0.02, 0.3), "yield_drift": between(0.004, 0.012)}, between(0.01, 0.06)
    law = (Bilinear(**point), Bilinear(**point), BoucWen(**point), BoucWen(**point, n=between(1, 5)))[rng.integers(4)]
    weight, exponent, share = GRAVITY * masses.sum(), rng.uniform(0.25, 1), between(0.01, 0.05)
    dashpots = 2 * between(0.03, 0.25) * stiffnesses / omega
    devices: dict[str, Element] = {
        "Viscous dampers": ViscousDamper(
            dashpots * (0.02 * omega) ** (1 - exponent), exponent, between(1, 10) * stiffnesses
        ),
        "Yielding braces": Spring(
            stiffness=between(0.3, 2) * stiffnesses,
            hysteresis=Bilinear(post_yield_ratio=0.02, yield_drift=between(0.0015, 0.004)),
        ),
        "Isolator": Isolator(
            base_mass=masses[0],
            stiffness=masses.sum() * (2 * np.pi / between(2, 4)) ** 2,
            strength=between(0.03, 0.12) * weight,
            yield_displacement=between(0.01, 0.03),
        ),
        "Tuned mass": TunedMass(
            floor=n, mass=share * masses.sum(), frequency=omega * rng.uniform(0.8, 1), damping_ratio=between(0.05, 0.2)
        ),
    }
    kind = list(devices)[rng.integers(len(devices))]
    building = ShearBuilding(
        masses,
        stiffnesses,
        heights=3.5,
        damping=ModalDamping(ratio) if rng.random() < 0.5 else RayleighDamping(ratio=ratio),
        hysteresis=law,
        p_delta=bool(rng.random() < 0.5),
        devices={"device": devices[kind]},
    )
    motion, slope = _motion(rng), rng.uniform(2, 3)
    site = Site(motion, HazardCurve.power_law(between(0.25, 0.5) ** slope / 475, slope), (0.05, 2.0))
    prices = CostModel(
        design_life=50,
        discount_rate=0.03,
        drift_limits=[0.004, 0.008, 0.02, 0.05],
        repair_fractions=[0.02, 0.1, 0.5, 1.0],
    )
    return kind, building, site, prices
