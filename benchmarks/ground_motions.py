"""The site's own motion against its hazard curves, against recorded motions, and against one guessed spectrum.

python benchmarks/ground_motions.py HAZARD_FILE [rates] [losses] [speed] [spectra] [--records PATTERN]

The file holds curves for PGA, SA(0.2) and SA(1.0); `spectra` takes any more.
"""

import argparse
import math
import time
import warnings
from collections.abc import Iterator

import numpy as np
from _common import MOTION

from rbdo import io
from rbdo.excitation import RecordSuite, response_spectra
from rbdo.extending import GRAVITY
from rbdo.loss import Demolition, ExpectedLoss, LossModel, hazus
from rbdo.risk import HazardCurve, Probability, Site, assess, compare_spectra, site_from_curves
from rbdo.structures import Bilinear, ModalDamping, RayleighDamping, ShearBuilding

SAMPLES = 4096
LOSS = ExpectedLoss(
    LossModel(7.5e6, hazus("S1", "HC", "COM4"), demolition=Demolition(median=0.01, dispersion=0.3), collapse_drift=0.1),
    design_life=50,
    discount_rate=0.03,
)


def office(stiffnesses: list[float]) -> ShearBuilding:
    """One frame of a three-storey steel office."""
    law, damping = (
        Bilinear(post_yield_ratio=0.03, yield_drift=0.01),
        RayleighDamping(mass_factor=0.2, stiffness_factor=0.001),
    )
    return ShearBuilding(
        [478e3, 478e3, 517e3], stiffnesses, heights=3.96, p_delta=True, damping=damping, hysteresis=law
    )


def sites(curves: list[HazardCurve]) -> Iterator[tuple[str, Site]]:
    own = [site_from_curves(curves, curve.im) for curve in curves]
    yield from ((f"The site's own, by {site.hazard.im}", site) for site in own)
    yield from ((f"Clough-Penzien, by {s.hazard.im}", Site(MOTION, s.hazard, s.im_range, workers=1)) for s in own)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def rates(curves: list[HazardCurve]) -> None:
    """The rate at which a 5% oscillator, or the ground, passes a curve's level, over the curve's own rate."""
    row("Motion", "Method", *(f"{curve.im}, 475 / 2,475" for curve in curves))
    for name, site in sites(curves):
        for method in ("simulation", "analytical")[: 1 + ("own" in name)]:
            cells = []
            for curve in curves:
                levels, omega = np.array([curve.level(475), curve.level(2475)]), 2 * math.pi / (curve.period or 1)
                if curve.period:
                    building = ShearBuilding([1e3], 1e3 * omega**2, damping=ModalDamping(0.05))
                    limits = [Probability("drift", level * GRAVITY / omega**2, years=1) for level in levels]
                    found = assess(building, site, limits, method=method, samples=SAMPLES, rng=1, workers=1)
                    cells.append(f"{475 * found[0].value:.2f} / {2475 * found[1].value:.2f}")
                elif method == "simulation":
                    peaks = response_spectra(site.motion, [0.0], site.scales, samples=SAMPLES, workers=1)[..., 0]
                    fine = np.array([np.interp(np.log(site.grid()), np.log(site.grid(1)), np.log(p)) for p in peaks])
                    passed = site.weights()[0] @ (fine[..., None] > np.log(levels)).mean(axis=0)
                    cells.append(f"{475 * passed[0]:.2f} / {2475 * passed[1]:.2f}")
                else:
                    cells.append("")
            row(name, method, *cells)


def losses(curves: list[HazardCurve]) -> None:
    designs = [134e6, 83e6, 58e6], [300e6, 250e6, 160e6]
    row("Motion", *(f"First period {office(k).periods[0]:.2f} s{end}" for k in designs for end in ("", ", analytical")))
    for name, site in sites(curves):
        cells = []
        for building in map(office, designs):
            found = assess(building, site, LOSS, samples=SAMPLES, rng=1, workers=1)
            cells.append(f"{found.expected_loss:,.0f} ± {found.expected_loss_stderr:,.0f}")
            cells.append(f"{assess(building, site, LOSS, method='analytical').expected_loss / found.expected_loss:.2f}")
        row(name, *cells)


def speed(curves: list[HazardCurve]) -> None:
    """CPU time for one design's expected loss, once the records or the process have been made."""
    row("Motion", "analytical, ms", "simulation of 256 records, ms", "The first 256 records, ms")
    for name, site in list(sites(curves))[2::3]:
        cells = []
        for method, repeats in (("analytical", 30), ("simulation", 8)):
            times = []
            for _ in range(repeats):
                start = time.process_time()
                assess(office([166e6, 138e6, 105e6]), site, LOSS, method=method, samples=256, rng=1, workers=1)
                times.append(time.process_time() - start)
            cells.append(min(times))
        start = time.process_time()
        assess(office([166e6, 138e6, 105e6]), site, LOSS, samples=256, rng=2, workers=1)
        row(name, *(f"{1e3 * seconds:.3g}" for seconds in (*cells, time.process_time() - start)))


def spectra(curves: list[HazardCurve]) -> None:
    """The motion's uniform-hazard spectrum over the site's, at every curve of any file."""
    periods = sorted(curve.period or 0.0 for curve in curves)
    row("Scaled by", "Years", *(f"{period:g} s" if period else "PGA" for period in periods))
    for im in ("PGA", "SA(1.0)"):
        found = compare_spectra(site_from_curves(curves, im), samples=SAMPLES, workers=1)
        for years, ratios in zip(found.return_periods, found.motion / found.site, strict=True):
            row(im, f"{years:,.0f}", *(f"{ratio:.2f}" for ratio in np.interp(periods, found.periods, ratios)))


def scatter(curves: list[HazardCurve], pattern: str) -> None:
    """The standard deviation of ln Sa among records of one PGA, and its correlation between two periods."""
    periods, own = [0.2, 0.5, 1.0, 2.0], site_from_curves(curves, "PGA")
    row("Motion", *(f"{period:g} s" for period in periods), "Correlation, 0.5 and 1 s")
    recorded = RecordSuite(io.read_records(pattern))
    for name, motion in (
        (f"{recorded.size} recorded", recorded),
        ("The site's own", own.motion),
        ("Clough-Penzien", MOTION),
    ):
        level = own.hazard.level(475) or 1.0
        spectra = np.log(response_spectra(motion, [0.0, *periods], level, samples=2048, workers=1)[:, 0])
        shapes = spectra[:, 1:] - spectra[:, :1]
        row(name, *(f"{value:.2f}" for value in (*shapes.std(axis=0, ddof=1), np.corrcoef(shapes.T)[1, 2])))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hazard")
    parser.add_argument("parts", nargs="*", default=["rates", "losses", "speed"])
    parser.add_argument("--records")
    asked = parser.parse_args()
    warnings.simplefilter("ignore")
    read = io.read_hazard_curves(asked.hazard)
    for part in asked.parts:
        {"rates": rates, "losses": losses, "speed": speed, "spectra": spectra}[part](read)
    if asked.records:
        scatter(read, asked.records)
