"""A one-bay pinned steel portal frame with fibre sections, under gravity and then a lateral load. Units are N and m."""

from collections.abc import Sequence

import openseespy.opensees as ops

HEIGHT, SPAN = 4.0, 6.0
DRIFT_LIMIT = 0.02
STEPS = 10


def areas(depth: float) -> tuple[float, float]:
    """One flange and the web of an I-section whose proportions follow its depth."""
    return 0.6 * depth * 0.05 * depth, 0.9 * depth * 0.03 * depth


def mass(d: Sequence[float]) -> float:
    """The steel of two columns and the beam, in kg; d holds their depths."""
    column, beam = (2 * flange + web for flange, web in map(areas, d))
    return 7850 * (2 * HEIGHT * column + SPAN * beam)


def drift(x: Sequence[float], d: Sequence[float]) -> float:
    """The force that pushes the frame to its drift limit, over the lateral load, less 1.

    Pushing to the limit, and comparing forces, always converges and gives a smooth g. Applying the load and comparing
    drifts would do neither near collapse.
    """
    strength, modulus, gravity, lateral = map(float, x)
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for node, place in enumerate([(0.0, 0.0), (SPAN, 0.0), (0.0, HEIGHT), (SPAN, HEIGHT)], start=1):
        ops.node(node, *place)
    ops.fix(1, 1, 1, 0)
    ops.fix(2, 1, 1, 0)
    ops.uniaxialMaterial("Steel01", 1, strength, modulus, 0.02)
    for tag, depth in enumerate(map(float, d), start=1):
        ops.section("WFSection2d", tag, 1, depth, 0.03 * depth, 0.6 * depth, 0.05 * depth, 8, 2)
        ops.beamIntegration("Lobatto", tag, tag, 5)
    ops.geomTransf("PDelta", 1)
    for element, (start, end, section) in enumerate([(1, 3, 1), (2, 4, 1), (3, 4, 2)], start=1):
        ops.element("forceBeamColumn", element, start, end, 1, section)

    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(3, 0.0, -gravity, 0.0)
    ops.load(4, 0.0, -gravity, 0.0)
    ops.system("BandGeneral")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-10, 50)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    failed = ops.analyze(1)

    ops.loadConst("-time", 0.0)
    ops.pattern("Plain", 2, 1)
    ops.load(3, 1.0, 0.0, 0.0)
    ops.integrator("DisplacementControl", 3, 1, DRIFT_LIMIT * HEIGHT / STEPS)
    if failed or ops.analyze(STEPS):
        raise RuntimeError("the pushover did not converge")
    return ops.getLoadFactor(2) / lateral - 1
