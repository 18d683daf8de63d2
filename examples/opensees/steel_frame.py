"""A steel moment frame of three storeys and one bay, with fibre sections and a viscous damper across each storey.

`python steel_frame.py` pushes it over and writes pushover.csv. `respond` is its time history. Units are N, m and kg.
"""

import math
import os
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import openseespy.opensees as ops

HEIGHT, SPAN = 3.8, 7.0
MASSES = (60e3, 60e3, 50e3)
# I-sections: the depth, the web's thickness, and the flange's width and thickness.
COLUMNS = ((0.37, 0.016, 0.37, 0.026), (0.37, 0.016, 0.37, 0.026), (0.36, 0.012, 0.37, 0.019))
BEAMS = ((0.60, 0.011, 0.23, 0.017), (0.53, 0.010, 0.21, 0.016), (0.46, 0.009, 0.19, 0.014))
STRENGTH, MODULUS, HARDENING = 345e6, 200e9, 0.02
MASS_DAMPING, STIFFNESS_DAMPING = 0.2, 0.0015  # Rayleigh's factors: about 2% in the first two modes
COLLAPSE_DRIFT = 0.1
GRAVITY = 9.80665

LEFT = (1, 3, 5, 7)  # the nodes from the ground up; each has its right-hand neighbour at the next number


def build(*, gravity: bool) -> None:
    """The frame, under its own weight and with P-Δ if `gravity`."""
    ops.wipe()
    ops.logFile(os.devnull, "-noEcho")
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.uniaxialMaterial("Steel01", 1, STRENGTH, MODULUS, HARDENING)
    ops.geomTransf("PDelta" if gravity else "Linear", 1)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for floor, left in enumerate(LEFT):
        for node, x in ((left, 0.0), (left + 1, SPAN)):
            ops.node(node, x, floor * HEIGHT)
            if floor:
                ops.mass(node, MASSES[floor - 1] / 2, 0.0, 0.0)
                ops.load(node, 0.0, -gravity * GRAVITY * MASSES[floor - 1] / 2, 0.0)
            else:
                ops.fix(node, 1, 1, 1)
    members = [
        (top + side - 2, top + side, shape) for top, shape in zip(LEFT[1:], COLUMNS, strict=True) for side in (0, 1)
    ]
    members += [(left, left + 1, shape) for left, shape in zip(LEFT[1:], BEAMS, strict=True)]
    for tag, (start, end, shape) in enumerate(members, start=1):
        ops.section("WFSection2d", tag, 1, *shape, 4, 1)
        ops.beamIntegration("Lobatto", tag, tag, 4)
        ops.element("forceBeamColumn", tag, start, end, 1, tag)
    solver()
    ops.integrator("LoadControl", 0.0)
    ops.analysis("Static")
    ops.analyze(1)


def solver() -> None:
    ops.wipeAnalysis()
    ops.system("BandGeneral")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-6, 30)
    ops.algorithm("Newton")


def sways() -> list[float]:
    return [ops.nodeDisp(node, 1) for node in LEFT]


def pushover(steps: int = 80, roof_drift: float = 0.04) -> np.ndarray:
    """Rows of storey, drift and shear, under forces that grow with the height. The storey model adds its own P-Δ."""
    build(gravity=False)
    forces = np.arange(1, len(MASSES) + 1) * np.array(MASSES)
    ops.timeSeries("Linear", 2)
    ops.pattern("Plain", 2, 2)
    for left, force in zip(LEFT[1:], forces, strict=True):
        ops.load(left, force / 2, 0.0, 0.0)
        ops.load(left + 1, force / 2, 0.0, 0.0)
    ops.integrator("DisplacementControl", LEFT[-1], 1, roof_drift * len(MASSES) * HEIGHT / steps)
    rows = []
    for _ in range(steps):
        if ops.analyze(1):
            raise RuntimeError("the pushover did not converge")
        shears = ops.getLoadFactor(2) * np.cumsum(forces[::-1])[::-1]
        rows += zip(range(1, len(LEFT)), np.diff(sways()), shears, strict=True)
    return np.array(sorted(rows))


def respond(design: Mapping[str, Sequence[float]], dt: float, acceleration: np.ndarray) -> tuple | None:
    """Each storey's peak drift ratio and each floor's peak absolute acceleration, or None for a collapse."""
    build(gravity=True)
    ops.rayleigh(MASS_DAMPING, 0.0, STIFFNESS_DAMPING, 0.0)
    length = math.hypot(SPAN, HEIGHT)
    for tag, (top, coefficient) in enumerate(zip(LEFT[1:], design["c"], strict=True), start=101):
        # A diagonal of unit area, whose horizontal force is the coefficient times the storey's velocity.
        ops.uniaxialMaterial("Elastic", tag, 0.0, coefficient * length * (length / SPAN) ** 2)
        ops.element("Truss", tag, top - 2, top + 1, 1.0, tag)
    ops.timeSeries("Path", 2, "-dt", dt, "-values", *acceleration.tolist())
    ops.pattern("UniformExcitation", 2, 1, "-accel", 2)
    solver()
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")

    moved, shaken = [], []
    for ground in acceleration[1:-1]:
        if ops.analyze(1, dt) and ops.analyze(10, dt / 10):
            raise RuntimeError(f"no convergence at {ops.getTime():.2f} s")
        moved.append(now := sways())
        shaken.append([ground + ops.nodeAccel(node, 1) for node in LEFT[1:]])
        if max(abs(above - below) for below, above in pairwise(now)) > COLLAPSE_DRIFT * HEIGHT:
            return None
    return np.abs(np.diff(moved)).max(axis=0) / HEIGHT, np.abs(shaken).max(axis=0)


if __name__ == "__main__":
    path = Path(__file__).with_name("pushover.csv")
    np.savetxt(path, pushover(), "%d,%.5g,%.5g", header="storey,drift (m),shear (N)", comments="")
    print(f"Wrote {path.name}")
