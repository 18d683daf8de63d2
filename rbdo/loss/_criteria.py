"""Losses over the hazard curve, as criteria."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.dynamics import Demand, Request
from rbdo.loss._model import LossModel
from rbdo.loss._result import LossAssessment, loss_at_return_period
from rbdo.loss._sums import Sums, summed
from rbdo.risk import NEGLIGIBLE, Criterion, Estimate, Site, present_worth
from rbdo.structures import ShearBuilding

_SEARCH_STEP, _STEP = 0.08, 0.04  # between the logarithms of two levels of the integration, at most
_CURVE = np.geomspace(1e-4, 1.0, 65)  # the losses of the exceedance curve, as shares of the largest
_YEARS = 50.0  # over which codes state the chance of collapse
_ELASTIC = 0.2  # of the yield drift, below which even a smooth law is nearly straight
_NOTABLE = 0.1  # of a figure


@dataclass(frozen=True)
class _OverHazard(Criterion):
    model: LossModel

    abrupt: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not isinstance(self.model, LossModel):
            raise InputError(f"model must be a LossModel, got {self.model!r:.80}")
        if not (self.model.components or self.model.demolition or self.model.collapse_drift):
            raise InputError("the loss model has nothing to lose: give it components, demolition or collapse_drift")

    def level(self, site: Site | None) -> None:
        if site is None:
            raise InputError(f"{self.name} needs a hazard curve, but there is only one motion: give a Site")

    def request(self, building: ShearBuilding) -> Request:
        self.model.check(building.storeys)
        # Peaks may be scaled only where the whole building is linear, and a device need not be at any drift.
        devices = any(part.name and part.material.law for part in building.assembly.parts)
        linear = 0.0 if devices else _ELASTIC * float(np.min(building.yield_displacements / building.heights))
        return Request(
            peaks=self.model.demands, collapse_drift=self.model.collapse_drift, negligible_drift=min(linear, 1.0)
        )

    def _collapse_drift(self, building: ShearBuilding) -> float | None:
        return Request(collapse_drift=self.model.collapse_drift).collapse_limit(building)

    def _largest(self, building: ShearBuilding) -> float:
        """The loss of a rebuilding, over the replacement cost."""
        rules = self.model._ledger(building.storeys).rules
        return 1 + rules.daily_cost * rules.replacement_time

    def _sums(self, demand: Demand, site: Site | None, search: bool, **options: Any) -> Sums:
        assert site
        building, fine = demand.building, _fine(site, search)
        ledger = self.model._ledger(building.storeys)
        return summed(
            ledger.layout,
            ledger.rules._replace(collapse_drift=self._collapse_drift(building)),
            [demand[name].peaks(fine) for name in self.model.demands],
            building.yield_displacements / building.heights,
            site.weights(fine),
            search=search,
            **options,
        )


@dataclass(frozen=True)
class ExpectedLoss(_OverHazard):
    """The expected loss from all the earthquakes of a design life, in money of today.

    It is (1 − exp(−r·T))/r · ∫ E[loss | im] |dλ(im)|, over the site's `im_range`, for the `discount_rate` r, the
    `design_life` T and the hazard curve λ. The building is restored after each earthquake. `rbdo.risk.assess` returns
    a `LossAssessment` for it.

    Parameters
    ----------
    model : LossModel
    design_life : float
        In years.
    discount_rate : float
        Continuous, for each year.

    Examples
    --------
    >>> from rbdo.excitation import GroundMotion, KanaiTajimi
    >>> from rbdo.loss import hazus
    >>> from rbdo.risk import HazardCurve, Site, assess
    >>> from rbdo.structures import ModalDamping, ShearBuilding
    >>> building = ShearBuilding([3e5] * 3, 3e8, heights=3.5, damping=ModalDamping(0.05))
    >>> motion = GroundMotion(KanaiTajimi(s0=0.01, omega_g=15, zeta_g=0.6), duration=10, cutoff=100)
    >>> site = Site(motion, HazardCurve.power_law(1e-4, 2.5), (0.03, 3.0))
    >>> loss = ExpectedLoss(LossModel(5e6, hazus("S1", "HC", "COM4")), design_life=50, discount_rate=0.03)
    >>> list(assess(building, site, loss, samples=64, rng=1).loss_by_cause)
    ['drift', 'acceleration', 'demolition', 'collapse']
    """

    design_life: float
    discount_rate: float

    def __post_init__(self) -> None:
        super().__post_init__()
        present_worth(self.design_life, self.discount_rate)

    @property
    def name(self) -> str:
        return "expected_loss"

    @property
    def _years(self) -> float:
        return present_worth(self.design_life, self.discount_rate)

    def terms(self, demand: Demand, site: Site | None, search: bool) -> Array:
        """The loss by cause and storey: (rows, 2, causes × storeys), in the order of the model's `causes`."""
        rows = _by_record(self._sums(demand, site, search).rows, demand)
        parts = self._years * self.model._ledger(demand.building.storeys).parts
        return (rows.reshape(-1, len(parts)) @ parts).reshape(len(rows), 2, -1)

    def details(self, demand: Demand, site: Site | None) -> Array:
        """The mean, the mean square and the slope of each annual figure, then the mean figures of each level."""
        ledger = self.model._ledger(demand.building.storeys)
        sums = self._sums(demand, site, False, losses=_CURVE * self._largest(demand.building), report=True)
        annual, slope = np.concatenate([sums.rows @ ledger.figures, sums.exceedances], axis=2).transpose(1, 0, 2)
        return np.concatenate([*np.mean([annual, annual**2, slope], axis=1), sums.by_level.ravel()])

    def values(self, parts: Array) -> Array:
        return parts.sum(axis=1, keepdims=True)

    def result(self, estimate: Estimate, building: ShearBuilding, site: Site | None) -> LossAssessment:
        assert site
        model, years, fine = self.model, self._years, _fine(site, False)
        ledger = model._ledger(building.storeys)
        count = ledger.ends[-1] + _CURVE.size
        moments, by_level = np.split(estimate.details, [3 * count])
        means, errors = moments[:count], _errors(moments.reshape(3, count), estimate, site, years)
        (_, outcomes, _, components, _), rates = ledger.split(means), means[-_CURVE.size :]
        (_, outcome_errors, cause_errors, _, _), rate_errors = ledger.split(errors), errors[-_CURVE.size :]
        given, days = self._given_intensity(by_level.reshape(site.grid(fine).size, -1), building)
        total, parts = np.sum(list(given.values()), axis=0), estimate.parts.reshape(len(model.causes), -1)

        possible = None, model.demolition, self._collapse_drift(building)

        def stated(error: Any) -> Any:
            return None if estimate.error is None else error

        def chance(i: int) -> tuple[float, float | None]:
            # Where no record ends so, the spread says nothing. One might have, at the highest level.
            least = site.curves(1)[0, -2] / max(estimate.samples, 1) if possible[i] else 0.0
            error = _YEARS * math.exp(-_YEARS * outcomes[i]) * max(outcome_errors[i], least)
            return -math.expm1(-_YEARS * outcomes[i]), stated(float(error))

        return LossAssessment(
            expected_loss=estimate.value,
            expected_loss_stderr=estimate.error,
            annual_loss=estimate.value / years,
            annual_loss_stderr=stated((estimate.error or 0) / years),
            loss_by_cause=_named(model.causes, parts.sum(axis=1)),
            loss_by_cause_stderr=stated(_named(model.causes, years * cause_errors)),
            loss_by_storey=parts.sum(axis=0),
            loss_by_component=_named(model.names, years * components),
            im=str(site.hazard.im),
            levels=site.grid(fine),
            hazard_rates=site.hazard.rate(site.grid(fine)),
            loss_by_intensity=years * site.weights(fine)[0] * total,
            loss_given_intensity=given,
            repair_time_given_intensity=days if model.time_unit else None,
            exceedance_losses=_CURVE * self._largest(building) * model.replacement_cost,
            exceedance_rates=rates,
            exceedance_rates_stderr=stated(rate_errors),
            annual_repair_time=float(outcomes[0]) if model.time_unit else None,
            annual_repair_time_stderr=stated(float(outcome_errors[0])) if model.time_unit else None,
            time_unit=model.time_unit,
            demolition_probability=chance(1)[0],
            demolition_probability_stderr=chance(1)[1],
            collapse_probability=chance(2)[0],
            collapse_probability_stderr=chance(2)[1],
            collapse_drift=self._collapse_drift(building),
            left_out=years * site.rate_above * float(total[-1]),
            replacement_cost=model.replacement_cost,
            design_life=self.design_life,
            method=estimate.method,
            samples=estimate.samples,
        )

    def cautions(self, estimate: Estimate, building: ShearBuilding, site: Site | None) -> list[str]:
        assert site
        found, messages = self.result(estimate, building, site), []
        notable = max(_NOTABLE * found.expected_loss, NEGLIGIBLE * self.model.replacement_cost)
        figure = f"an expected loss of {found.expected_loss:,.0f}"
        if found.left_out > notable:
            messages.append(
                f"earthquakes above im_range are left out, and would add at least {found.left_out:,.0f} to {figure}: "
                f"{site.range_advice(upper=True)}"
            )
        if (below := self._years * _annual_loss_below(found)) > notable:
            messages.append(
                f"earthquakes below im_range are left out, and may add about {below:,.0f} to {figure}: "
                f"{site.range_advice(upper=False)}"
            )
        if self.model.demolition and np.isinf(building.yield_displacements).all():
            messages.append("the storeys are linear, so they keep no residual drift and are never demolished")
        return messages

    def _given_intensity(self, by_level: Array, building: ShearBuilding) -> tuple[dict[str, Array], Array]:
        """The mean loss by cause, and the mean days, in one earthquake of each level."""
        drift, acceleration, velocity, days, demolition, collapse = by_level.T
        rules = self.model._ledger(building.storeys).rules
        days = days + rules.replacement_time * (demolition + collapse)
        shares = {"drift": drift, "acceleration": acceleration, "demolition": demolition, "collapse": collapse}
        shares |= {"velocity": velocity, "downtime": rules.daily_cost * days}
        return {cause: self.model.replacement_cost * shares[cause] for cause in self.model.causes}, days


@dataclass(frozen=True)
class LossAtReturnPeriod(_OverHazard):
    """The loss in one earthquake that is passed once in so many years on average, in money, not discounted.

    It is read from the loss exceedance curve, so it counts earthquakes of every level in the site's `im_range`, the
    scatter of the response, and the scatter of the loss given the response. It is not the mean loss at the level of
    shaking with that return period.

    Parameters
    ----------
    model : LossModel
    years : float
        The return period, such as 475.
    """

    years: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.positive("years", self.years)

    @property
    def name(self) -> str:
        return "loss_at_return_period"

    def level(self, site: Site | None) -> None:
        super().level(site)
        assert site
        if site.rate_above * self.years >= 1:
            raise InputError(
                f"a loss with a return period of {self.years:g} years comes from earthquakes above im_range, whose top "
                f"is passed once in {1 / site.rate_above:,.0f} years: {site.range_advice(upper=True)}"
            )

    def terms(self, demand: Demand, site: Site | None, search: bool) -> Array:
        """The annual rate of passing each loss of the curve, then the largest loss: (rows, 2, losses + 1)."""
        largest = self._largest(demand.building)
        rates = _by_record(self._sums(demand, site, search, losses=_CURVE * largest).exceedances, demand)
        return np.concatenate([rates, np.broadcast_to([[largest], [0.0]], (len(rates), 2, 1))], axis=2)

    def parts(self, means: Array) -> Array:
        shares = loss_at_return_period(_CURVE, means[:, :-1], self.years)
        return (self.model.replacement_cost * means[:, -1] * shares)[:, None]

    def cautions(self, estimate: Estimate, building: ShearBuilding, site: Site | None) -> list[str]:
        assert site
        at_most = self.parts(np.append(estimate.means[:-1] + site.rate_above, estimate.means[-1])[None]).item()
        if at_most - estimate.value > max(_NOTABLE * estimate.value, NEGLIGIBLE * self.model.replacement_cost):
            return [
                f"earthquakes above im_range are left out, and could raise the loss at {self.years:g} years from "
                f"{estimate.value:,.0f} to {at_most:,.0f}: {site.range_advice(upper=True)}"
            ]
        return []


def _fine(site: Site, search: bool) -> int:
    low, high = site.im_range
    return math.ceil(math.log(high / low) / (site.levels - 1) / (_SEARCH_STEP if search else _STEP))


def _by_record(samples: Array, demand: Demand) -> Array:
    return samples if demand.records else samples.mean(axis=0, keepdims=True)


def _named(names: tuple[str, ...], values: Array) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))


def _errors(moments: Array, estimate: Estimate, site: Site, years: float) -> Array:
    """The standard errors of annual figures, of which the first is the loss, from their means, squares and slopes."""
    mean, square, slope = moments
    variance = np.maximum(square - mean**2, 0) / max(estimate.samples - 1, 1)
    errors = np.sqrt(variance + (slope * site.intensity.stderr / site.intensity.mean) ** 2)
    # Records that share a draw of random parameters are not independent. The error of the whole shows by how much.
    return errors * max(float(np.linalg.norm(estimate.deviations)) / years / errors[0], 1.0) if errors[0] else errors


def _annual_loss_below(found: LossAssessment) -> float:
    """Roughly what the earthquakes down to a quarter of the lowest level add, by carrying both curves on straight."""
    losses, levels = np.sum(list(found.loss_given_intensity.values()), axis=0)[:2], found.levels[:2]
    if not losses.all():
        return 0.0
    rates = found.hazard_rates[:2]
    growth, decay = (math.log(y[1] / y[0]) / math.log(levels[1] / levels[0]) for y in (losses, rates))
    logs = np.linspace(-math.log(4), 0, 33)
    return float(-decay * rates[0] * losses[0] * np.trapezoid(np.exp((max(growth, 0) + decay) * logs), logs))
