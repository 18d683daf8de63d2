"""Where the two models agree too little, or the calls were too few."""

from collections.abc import Iterator

import numpy as np

from problems._verification._result import VerifiedDesign

_FAR_PEAKS = 1.6  # a storey model that is fitted to a pushover gives a frame's largest drift within about this factor
_FAR_FIGURE, _FAR_PROBABILITY = 2.5, 5.0
_WIDE_SCATTER = 0.3  # about that from record to record, so the storey model no longer tells the records apart
_IMPRECISE, _IMPRECISE_PROBABILITY = 0.1, 0.3  # relative standard errors


def disagreements(design: VerifiedDesign, scatter: float) -> Iterator[str]:
    found, reasons = design.agreement(), []
    for name, words in (("drift_ratio", "drift of storey"), ("floor_acceleration", "acceleration of floor")):
        if (ratios := found[name]) is not None:
            worst = int(np.abs(np.log(np.maximum(ratios, 1e-30))).argmax())
            if not 1 / _FAR_PEAKS < ratios[worst] < _FAR_PEAKS:
                reasons.append(f"your model's {words} {worst + 1} is {ratios[worst]:.2g} times the storey model's")
    if scatter > _WIDE_SCATTER:
        reasons.append(f"the largest drift scatters by {scatter:.0%} between the two, from record to record")
    for criterion in design.call_errors:
        theirs, ours = design.estimates[criterion], design.storey_model.estimates[criterion].value
        far, noise = _FAR_PROBABILITY if criterion.is_probability else _FAR_FIGURE, 2 * (theirs.error or 0.0)
        if theirs.value - noise > far * ours or far * (theirs.value + noise) < ours:
            reasons.append(f"{theirs.name} is {theirs.value:,.3g} by your model and {ours:,.3g} by the storey model")
    if reasons:
        yield (
            f"the two models agree too little for the search to be trusted: {'; '.join(reasons)}. The verified figures "
            "hold for this design, but a better one may exist. Check your model's units, and fit the storey model again"
        )


def imprecisions(design: VerifiedDesign) -> Iterator[str]:
    for criterion, error in design.call_errors.items():
        found = design.estimates[criterion]
        if error > (_IMPRECISE_PROBABILITY if criterion.is_probability else _IMPRECISE) * found.value > 0:
            yield (
                f"{design.calls} calls of your model leave {found.name} with a standard error of "
                f"{error / found.value:.0%}: raise max_calls"
            )
