"""From `[ground_motion]` and `[hazard]` to a motion or a site, and what results and reports say of the site."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from problems import DesignSpace
from rbdo import AccuracyWarning, InputError
from rbdo.excitation import GroundMotion, RecordSuite, SiteMotion, SpectralHazard, Suite
from rbdo.extending import Workers
from rbdo.risk import Site, SpectrumComparison, compare_spectra, site_from_curves
from rbdo.structures import Isolator, ShearBuilding
from studies._blocks import Block, DataTable, Paragraph, Plot, Section
from studies._schema import located
from studies._tables._files import HazardTable
from studies._tables._ground_motion import GroundMotionTable, SiteTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ENOUGH_CURVES = 3  # to leave out [ground_motion]
_HAZARD_ALONE = "The hazard curve. The shaded levels are counted."
_MODES = 3  # whose periods the report compares the spectra at


def build_site(
    ground_motion: GroundMotionTable | None,
    hazard: HazardTable,
    workers: Workers,
    *,
    quick: bool = False,
    space: DesignSpace | None = None,
) -> Site:
    """The site of a study with a hazard. With `quick` it is a stand-in for which nothing is simulated.

    Where `im` is missing, the error suggests one for the middle design of the `space`.
    """
    if ground_motion is None or isinstance(ground_motion.spectrum, SiteTable):
        return _own_site(ground_motion, hazard)
    curve = hazard.build(_middle_period(space) if space and hazard.im is None else None)
    with located("ground_motion"):
        ground_motion.check_scalable()
        if ground_motion.calibration and curve.period:
            raise InputError(f"calibration is in PGA, but the hazard curve is in {curve.im}: remove it")
    motion: GroundMotion | Suite
    if ground_motion.records is not None:
        with located("ground_motion"):
            motion, intensity = RecordSuite(ground_motion.accelerograms()).scaled_to(curve.period or 0.0), 1.0
        return Site(motion, curve, hazard.span(curve), intensity=intensity)
    motion = ground_motion.shape(workers, correct=not quick)
    stated = 1.0 if quick else ground_motion.stated_pga(motion, workers)
    with located("hazard"):
        return Site(motion, curve, hazard.span(curve), intensity=stated, workers=workers)


def _middle_period(space: DesignSpace) -> float | None:
    with suppress(InputError):  # the building may name random variables, or have a fault that is reported later
        return shaken_periods(space.building(space.repair(space.bounds.mean(axis=1)[None])[0]))[0]
    return None


def _own_site(ground_motion: GroundMotionTable | None, hazard: HazardTable) -> Site:
    curves = hazard.curves()
    if ground_motion is None and len(curves) < _ENOUGH_CURVES:
        raise InputError(
            f"[ground_motion] is missing. It can be left out only where [hazard] has curves at {_ENOUGH_CURVES} "
            f"periods or more, and this has {' and '.join(str(curve.im) for curve in curves)}: add curves such as "
            "PGA, SA(0.2) and SA(1.0), or add [ground_motion] with records or a spectrum"
        )
    with located("hazard"):
        site = site_from_curves(curves, hazard.im)
        hazard.check_range(site.hazard)
    with located("ground_motion"):
        options = {} if ground_motion is None else ground_motion.site_options()
        return site_from_curves(curves, hazard.im, hazard.im_range, **options)


def build_motion(
    ground_motion: GroundMotionTable | None, workers: Workers, *, quick: bool = False
) -> GroundMotion | Suite:
    """The motion of a study without a hazard, at its stated strength. With `quick`, nothing is simulated."""
    if ground_motion is None:
        raise InputError("[ground_motion] is missing: add it, with records or a spectrum, or add [hazard]")
    if ground_motion.records is None:
        return ground_motion.check() if quick else ground_motion.build(workers)
    records, pga = ground_motion.accelerograms(), ground_motion.pga
    with located("ground_motion"):
        suite = RecordSuite(records)
        return RecordSuite([record.scaled(pga / record.pga) for record in records]) if pga else suite


def yielded_period(building: ShearBuilding) -> float | None:
    """In s, of the building as one mass on bearings that have yielded. None on a fixed base."""
    for device in building.devices.values():
        if isinstance(device, Isolator):
            return float(2 * np.pi * np.sqrt((building.masses.sum() + device.base_mass) / device.stiffness))
    return None


def shaken_periods(building: ShearBuilding) -> list[float]:
    """Those at which the motion must fit the site. Bearings yield in any earthquake that matters."""
    first, *others = building.periods
    return [max(first, yielded_period(building) or 0.0), *others]


def site_results(site: Site, hazard: HazardTable, periods: ArrayLike, workers: Workers = None) -> dict[str, Any]:
    """The site, for results.json. It warns where the motion misses the site's spectrum at the building's `periods`."""
    curve, modes = site.hazard, np.ravel(periods)[:_MODES]
    ends = (site.im_range[0] / 2, site.im_range[1] * 2) if curve.range[0] == 0 else curve.range
    levels = np.geomspace(*ends, 120)
    spectra = compare_spectra(site, hazard.companions(), periods=modes, workers=workers)
    for message in spectra.caveats(modes):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return {
        "im": curve.im,
        "name": curve.site,
        "im_range": site.im_range,
        "rate_above": site.rate_above,
        "intensity": site.intensity,
        **{f"im_{years:.0f}": curve.level(years) for years in SpectralHazard.RETURN_PERIODS},
        "levels": levels,
        "rates": curve.rate(levels),
        "motion": describe_motion(site),
        "building_periods": modes,
        "spectra": vars(spectra),
    }


def describe_motion(site: Site) -> str:
    """How the motion is made, in a sentence or two."""
    motion, im = site.motion, site.hazard.im
    if isinstance(motion, SiteMotion):
        return (
            f"The ground motions are synthetic records of {motion.duration:g} s that follow the site's "
            f"{motion.hazard.periods.size} hazard curves. At each level of {im}, every record has its own "
            "spectrum, with the scatter of real records and the correlation between periods of "
            "Baker and Jayaram (2008)."
        )
    if isinstance(motion, Suite):
        return (
            f"The ground motions are {motion.size} records of equal weight, each scaled so that its {im} is the level."
        )
    calibration = "as the study's calibration states"
    if error := site.intensity.stderr / site.intensity.mean:
        calibration = f"found from simulated records, to ± {error:.2%}, which the standard errors include"
    return (
        f"Ground motion is a Gaussian process of one spectral shape, scaled so that its mean {im} is the level on the "
        f"hazard curve ({calibration}). Real records differ more from one another than these do."
    )


def site_blocks(results: dict[str, Any]) -> Iterator[Block]:
    """The report's section on the site, from what `site_results` gave. Older runs have the hazard curve alone."""
    yield Section("The site and its ground motion")
    if "spectra" not in results:
        yield Plot(partial(_draw_hazard, results), _HAZARD_ALONE)
        return
    arrays: dict[str, Any] = {key: np.array(value) for key, value in results["spectra"].items()}
    spectra = SpectrumComparison(**arrays)
    if not spectra.return_periods.size:
        yield Paragraph(f"{results['motion']} The hazard curve reaches neither 475 nor 2,475 years.")
        yield Plot(partial(_draw_hazard, results), _HAZARD_ALONE)
        return

    def draw(left: "Axes", right: "Axes") -> None:
        _draw_hazard(results, left)
        spectra.plot(right).set(xlabel="Period, s", ylabel="Spectral acceleration, g")
        for period in results["building_periods"]:
            right.axvline(period, color="C7", linestyle=":", linewidth=0.9)
        right.set_xlim(0, min(max(2.0, 1.5 * results["building_periods"][0]), spectra.periods[-1]))

    yield Paragraph(results["motion"])
    yield Plot(
        draw,
        "Left: the hazard curve; the shaded levels are counted. Right: the spectral acceleration that the motions pass "
        "once in each return period, beside the site's. "
        "Dots are hazard curves; dotted lines, the building's periods.",
        panels=2,
    )
    places = np.searchsorted(spectra.periods, results["building_periods"])
    rows = [
        [mode + 1, spectra.periods[at], round(years), motion[at], site[at], motion[at] / site[at]]
        for mode, at in enumerate(places)
        for years, motion, site in zip(spectra.return_periods, spectra.motion, spectra.site, strict=True)
        if spectra.known[at]
    ]
    if rows:
        columns = ["Mode", "Period, s", "Return period, years", "Motion's Sa, g", "Site's Sa, g", "Ratio"]
        formats = dict.fromkeys([columns[1], *columns[3:5]], ".3g") | {"Ratio": ".2f"}
        yield DataTable(columns, rows, formats=formats, caption="The two spectra at the building's periods.")
    if not spectra.known[places[0]]:
        yield Paragraph(
            f"The hazard has no curve near the building's longest period of {results['building_periods'][0]:.2g} s, "
            "so the motion cannot be checked against the site there."
        )


def _draw_hazard(results: dict[str, Any], ax: "Axes") -> None:
    ax.loglog(results["levels"], results["rates"])
    ax.axvspan(*results["im_range"], color="C0", alpha=0.08, linewidth=0)
    for i, years in enumerate(SpectralHazard.RETURN_PERIODS):
        if level := results[f"im_{years:.0f}"]:
            ax.plot(level, 1 / years, f"oC{i}", label=f"{years:,.0f} years: {level:.2f} g")
            ax.legend(loc="lower left")
    ax.set(xlabel=f"{results['im']}, g", ylabel="Annual rate of exceedance")
