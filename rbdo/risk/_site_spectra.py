"""A site's curves at all its periods: the motion that follows them, and how far any other motion does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._display import Summarized
from rbdo._errors import InputError
from rbdo._parallel import Workers
from rbdo._plotting import axis
from rbdo._types import Array
from rbdo.excitation import Envelope, SiteMotion, SpectralHazard, response_spectra
from rbdo.risk._hazard import HazardCurve, measure_name
from rbdo.risk._site import Site

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAME_PLACE = 0.005  # degrees, about 500 m: files round coordinates differently
_NEAR = 1.25  # a curve speaks for the periods within this factor of its own
_TOLERATED = 0.2  # the share by which a motion's spectrum may miss the site's
_MODES = 2  # of a building, that its drifts mostly come from
_SHOWN = np.geomspace(0.05, 5.0, 31)  # s
_LEVELS, _FINE = 16, 8  # that are simulated for a comparison, and the steps between two of them


def spectral_hazard(curves: Sequence[HazardCurve]) -> SpectralHazard:
    """Join the curves of one site. Those of other measures than PGA and SA(T) are left out."""
    if not isinstance(curves, Sequence) or not all(isinstance(curve, HazardCurve) for curve in curves):
        raise InputError(f"curves must be a list of HazardCurve, got {curves!r}")
    usable = sorted((c for c in curves if c.period is not None and c.levels.size > 1), key=lambda c: c.period or 0.0)
    if not usable:
        raise InputError('no curve names its intensity measure: give each one im = "PGA" or im = "SA(T)"')
    for curve in usable:
        if other := next((other for other in usable if not _same_site(curve, other)), None):
            raise InputError(
                f"the curves are of different sites: {curve.im} is for {_place(curve)}, and {other.im} for "
                f"{_place(other)}. Add the curves of one site at each period, or choose one with site"
            )
        if sum(other.period == curve.period for other in usable) > 1:
            raise InputError(f"there are two curves for {curve.im}: keep one, or choose with site or statistic")
    periods = np.array([curve.period for curve in usable])
    return SpectralHazard(periods, tuple(c.levels for c in usable), tuple(c.rates for c in usable))


def _same_site(one: HazardCurve, other: HazardCurve) -> bool:
    if one.location and other.location:
        return math.dist(one.location, other.location) <= _SAME_PLACE
    return one.site is None or other.site is None or one.site == other.site


def _place(curve: HazardCurve) -> str:
    return "longitude {:g}, latitude {:g}".format(*curve.location) if curve.location else repr(curve.site)


def site_from_curves(
    curves: Sequence[HazardCurve],
    im: str | None = None,
    im_range: ArrayLike | None = None,
    *,
    duration: float = SiteMotion.duration,
    cutoff: float = SiteMotion.cutoff,
    envelope: Envelope | None = None,
) -> Site:
    """A site whose ground motion follows all its hazard curves, so that no spectrum has to be guessed.

    Parameters
    ----------
    curves : list of HazardCurve
        Of one site, in PGA or SA(T), at two periods or more. `rbdo.io.read_hazard_curves` gives such a list.
    im : str, optional
        The curve that gives the levels. It changes the sampling error, and not the answer. By default it is the
        one whose period is nearest to 1 s.
    im_range : (float, float), optional
        The levels that count, in g. By default from 10 to 250,000 years, as far as the curve goes.
    duration, cutoff, envelope : optional
        Those of `rbdo.excitation.SiteMotion`.

    Returns
    -------
    Site

    Examples
    --------
    >>> curves = [HazardCurve.power_law(2e-4, 2.5, "PGA"), HazardCurve.power_law(1e-4, 2.5, "SA(1.0)")]
    >>> site_from_curves(curves).motion
    <SiteMotion: 2 curves, by Sa(1 s), 25 s>
    """
    hazard = spectral_hazard(curves)
    named = {curve.im: curve for curve in curves if curve.period in hazard.periods and curve.levels.size > 1}
    if len(named) < 2:
        raise InputError(
            f"the site's own motion needs hazard curves at two periods or more, but there is only {next(iter(named))}: "
            "add curves such as PGA, SA(0.2) and SA(1.0), and one at or beyond the building's first period"
        )
    curve = min(named.values(), key=lambda curve: abs(math.log(curve.period or 1e-3)))
    if im is not None and (curve := named.get(measure_name(im), curve)).im != measure_name(im):
        raise InputError(f"im is {im!r}, but the curves are for {', '.join(map(str, named))}: choose one of those")
    motion = SiteMotion(hazard, curve.period or 0.0, duration=duration, cutoff=cutoff, envelope=envelope)
    return Site(motion, curve, motion.im_range if im_range is None else im_range, intensity=1.0)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SpectrumComparison(Summarized):
    """The uniform-hazard spectra that a site's motion gives, beside those of the site's own curves.

    Attributes
    ----------
    periods : ndarray, (periods,)
        In s, from 0 for the peak ground acceleration.
    return_periods : ndarray, (spectra,)
        475 and 2,475 years, as far as the hazard curve reaches them.
    motion : ndarray, (spectra, periods)
        The 5% Sa in g that the motion's records pass once in each return period, over all levels of the hazard.
    site : ndarray, (spectra, periods)
        The same from the hazard curves. It is interpolated between them, and extended where `known` is False.
    known : ndarray of bool, (periods,)
        Whether a period lies among those of the curves, or within a quarter of the last.
    curve_periods : ndarray
        The periods of the curves, in s.
    follows_curves : bool
        Whether the motion is the site's own, and so rests on the extension.
    """

    periods: Array
    return_periods: Array
    motion: Array
    site: Array
    known: np.ndarray
    curve_periods: Array
    follows_curves: bool

    def facts(self) -> dict[str, str]:
        ratios = (self.motion / self.site)[:, self.known]
        span = f"{ratios.min():.2f} to {ratios.max():.2f} times the site's" if ratios.size else "nothing to compare"
        return {"spectrum": span}

    def caveats(self, periods: ArrayLike) -> list[str]:
        """Reasons to distrust the motion for a building, in words for a warning.

        Parameters
        ----------
        periods : (modes,)
            The building's, in s, longest first. The first two count.

        Returns
        -------
        list of str
            One if the spectra differ there by more than a fifth, and one if the site's spectral curves have
            none near the first period.
        """
        modes, found = _checks.vector("periods", periods, above=0)[:_MODES], []
        compared = modes[_covered(self.curve_periods, modes)]
        ratios = np.array([np.interp(compared, self.periods, row) for row in self.motion / self.site])
        if ratios.size and np.abs(ratios - 1).max() > _TOLERATED:
            i, j = np.unravel_index(np.abs(np.log(ratios)).argmax(), ratios.shape)
            mend = 'Use spectrum = { model = "site" }, or scale by the curve nearest to the first period'
            found.append(
                f"at the building's period of {compared[j]:.2g} s, the motion's spectrum at "
                f"{self.return_periods[i]:,.0f} years is {ratios[i, j]:.2f} times the site's, so it "
                f"{'overstates' if ratios[i, j] > 1 else 'understates'} the shaking there. "
                + ("Check that the curves are of one site and one model" if self.follows_curves else mend)
            )
        end = "end" if modes[0] > self.curve_periods[-1] else "start"
        # A lone curve of PGA, or of a longer period, does not set out to give the spectrum.
        spectral = self.curve_periods.size > 1 or (end == "end" and self.curve_periods[-1] > 0)
        if spectral and not _covered(self.curve_periods, modes[:1])[0]:
            basis = "follows a rule of thumb, which" if self.follows_curves else "is the motion's own, unchecked, and"
            found.append(
                f"the hazard curves {end} at {self.curve_periods[-(end == 'end')]:g} s, but the building sways with "
                f"a period of {modes[0]:.2g} s. The spectrum there {basis} decides the answer: "
                "add a curve near that period"
            )
        return found

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the motion's spectra as lines, and the site's as dashes with a dot for each curve.

        Parameters
        ----------
        ax : matplotlib Axes, optional

        Returns
        -------
        Axes
        """
        ax, dots = axis(ax, "Period (s)", "Spectral acceleration (g)"), np.isin(self.periods, self.curve_periods)
        for i, (years, motion, site) in enumerate(zip(self.return_periods, self.motion, self.site, strict=True)):
            ax.plot(self.periods, motion, f"C{i}", label=f"Motion, {years:,.0f} years")
            marked = np.flatnonzero(dots[self.known]).tolist()
            style = f"C{i}o--"
            ax.plot(
                self.periods[self.known], site[self.known], style, markevery=marked, label=f"Site, {years:,.0f} years"
            )
        ax.set_ylim(bottom=0)
        if self.return_periods.size:
            ax.legend()
        return ax


def _covered(curve_periods: Array, periods: Array) -> np.ndarray:
    return (periods >= curve_periods[0] / _NEAR) & (periods <= curve_periods[-1] * _NEAR)


def compare_spectra(
    site: Site,
    curves: Sequence[HazardCurve] | None = None,
    *,
    periods: ArrayLike | None = None,
    samples: int = 512,
    workers: Workers = None,
) -> SpectrumComparison:
    """Set the spectrum of a site's motion, synthetic or recorded, beside the site's uniform-hazard spectrum.

    Both are the Sa that is passed once in 475 and in 2,475 years. For the motion that is a sum over its records at all
    the levels of the hazard curve, whatever the site's `im_range`. So their ratio is the error in a linear response.

    Parameters
    ----------
    site : Site
    curves : list of HazardCurve, optional
        The site's curves at all periods. By default, those that its motion follows, or else its one curve.
    periods : (periods,), optional
        More periods to compare at, in s, beside those of the curves and 31 from 0.05 to 5 s.
    samples : int
        The number of synthetic records. The default gives the spectrum to about 3%.
    workers : int or Executor, optional

    Returns
    -------
    SpectrumComparison
    """
    if not isinstance(site, Site):
        raise InputError(f"site must be a Site, got {site!r}")
    motion: object = site.motion
    hazard = (
        motion.hazard if isinstance(motion, SiteMotion) and not curves else spectral_hazard(curves or [site.hazard])
    )
    more = np.empty(0) if periods is None else _checks.vector("periods", periods, at_least=0)
    every = np.unique([0.0, *_SHOWN, *hazard.periods, *more])
    years = np.array([years for years in SpectralHazard.RETURN_PERIODS if site.hazard.level(years)])
    return SpectrumComparison(
        periods=every,
        return_periods=years,
        motion=_uniform_hazard(site, every, years, samples, workers) if years.size else np.empty((0, every.size)),
        site=np.reshape([hazard.uniform(one, every) for one in years], (years.size, every.size)),
        known=_covered(hazard.periods, every),
        curve_periods=hazard.periods,
        follows_curves=isinstance(motion, SiteMotion),
    )


def _uniform_hazard(site: Site, periods: Array, years: Array, samples: int, workers: Workers) -> Array:
    """The Sa that the site's motion passes once in each of `years`: (years, periods)."""
    own = spectral_hazard([site.hazard])
    rates = np.geomspace(min(SpectralHazard.RATES[0], own.rates[0][0]), SpectralHazard.RATES[1], _LEVELS)
    levels = np.array([own.uniform(1 / rate, own.periods)[0] for rate in rates])
    spectra = np.log(
        response_spectra(site.motion, periods, levels / site.intensity.mean, samples=samples, workers=workers)
    )
    # Each step of rate counts at its middle, and all rarer earthquakes at the last level.
    edges = np.linspace(0, _LEVELS - 1, _FINE * (_LEVELS - 1) + 1)
    above = np.exp(np.interp(edges, np.arange(_LEVELS), np.log(rates)))
    places, shares = np.append((edges[1:] + edges[:-1]) / 2, edges[-1]), -np.diff(above, append=0) / len(spectra)
    between = np.array([np.interp(places, np.arange(_LEVELS), unit) for unit in np.eye(_LEVELS)])
    found = []
    for values in np.moveaxis(spectra, -1, 0):
        order = np.argsort(-(fine := (values @ between).ravel()))
        found.append(np.exp(np.interp(1 / years, np.cumsum(shares[order % shares.size]), fine[order])))
    return np.transpose(found)
