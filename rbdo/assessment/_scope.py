"""Whether an analysis can take a building, known before any work is done."""

from rbdo import _checks
from rbdo.assessment import _complex_modes, _equivalent, _estimates, _fragility, _ida
from rbdo.structures import ShearBuilding

METHODS = {
    "survival": _estimates.METHODS,
    "fragility": _fragility.METHODS,
    "complex-modes": _complex_modes.METHODS,
    "stochastic-ida": _estimates.METHODS,
}
"""The methods of each analysis."""


def check_building(building: ShearBuilding, analysis: str, method: str, *, measure: str | None = None) -> None:
    """Raise an `InputError` that says why, if a method cannot take one of a building's elements.

    Parameters
    ----------
    building : ShearBuilding
    analysis : {"survival", "fragility", "complex-modes", "stochastic-ida"}
    method : str
        One of ``METHODS[analysis]``.
    measure : {"peak", "instant"}, optional
        Of a fragility.
    """
    _checks.choice("method", method, METHODS[_checks.choice("analysis", analysis, METHODS)])
    if analysis == "complex-modes":
        _equivalent.check_bilinear(building, "the complex-mode method")
    elif analysis == "stochastic-ida":
        _ida.check(building, method)
    else:
        _fragility.check(building, method, measure)
