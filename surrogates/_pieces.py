"""A limit state made of a few smooth pieces, as where it takes the worst of several mechanisms or switches formula.

One kernel follows such a kink or jump badly. The pieces have no error bars, so they serve only where true calls go on
to measure their error.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbdo.extending import Array
from surrogates._kernels import squared_distances

_MOST_PIECES, _SEEDS = 8, 40
_TOLERANCE = 0.03  # of a run's value and of the median one: a piece explains a run that it misses by less
_EXPLAINED = 0.95  # the share of the runs that the pieces must explain
_AGREED = 0.99  # and that their least, or their greatest, must explain for g to be just that


@dataclass(frozen=True)
class _Piece:
    """A plane or a quadratic. Its value over its `slope` is about a distance."""

    coefficients: Array
    slope: float

    def __call__(self, terms: Array) -> Array:
        return terms[:, : self.coefficients.size] @ self.coefficients


def fit_pieces(points: Array, values: Array, rng: np.random.Generator) -> Callable[[Array], Array] | None:
    """A function with the sign of g, about the distance to g = 0; None if the runs do not fall into smooth pieces."""
    latent = _fitted(points, values, rng)
    return latent if latent and np.mean((latent(points) > 0) == (values > 0)) >= _EXPLAINED else None


def _fitted(points: Array, values: Array, rng: np.random.Generator) -> Callable[[Array], Array] | None:
    centre, spread = points.mean(axis=0), points.std(axis=0) + 1e-300
    z, linear = (points - centre) / spread, points.shape[1] + 1
    rows, columns = np.triu_indices(z.shape[1])
    curved = 4 * (linear + rows.size) <= len(z)

    def terms_of(x: Array) -> Array:
        z = (x - centre) / spread
        return np.column_stack([np.ones(len(z)), z, *([z[:, rows] * z[:, columns]] if curved else [])])

    terms, allowed = terms_of(points), _TOLERANCE * (np.abs(values) + np.quantile(np.abs(values), 0.25)) + 1e-300
    pieces: list[_Piece] = []
    left = np.arange(len(z))
    while len(pieces) < _MOST_PIECES and len(left) >= 2 * linear:
        coefficients, members = _largest(terms[left], values[left], allowed[left], linear, rng)
        if members.sum() < 2 * linear:
            break
        slope = max(float(np.linalg.norm(coefficients[1:linear])), 0.1 * float(np.abs(values[left][members]).mean()))
        pieces.append(_Piece(coefficients, slope or 1.0))
        left = left[~members]
    if len(pieces) < 2 or len(left) > (1 - _EXPLAINED) * len(z):
        return None
    fitted, slopes = np.array([piece(terms) for piece in pieces]), np.array([[piece.slope] for piece in pieces])

    def distances(terms: Array) -> Array:
        return np.array([piece(terms) for piece in pieces]) / slopes

    if np.mean(np.abs(fitted.min(axis=0) - values) <= allowed) >= _AGREED:
        return lambda x: distances(terms_of(x)).min(axis=0)
    if np.mean(np.abs(fitted.max(axis=0) - values) <= allowed) >= _AGREED:
        return lambda x: distances(terms_of(x)).max(axis=0)
    explained = np.abs(fitted - values) <= allowed
    sure = explained.sum(axis=0) == 1
    gate = _gate(terms[sure, :linear], explained[:, sure].argmax(axis=0), len(pieces))
    if gate is None:
        return None

    def latent(x: Array) -> Array:
        terms, each = terms_of(x), np.arange(len(x))
        scores, found = terms[:, :linear] @ gate.T, distances(terms)
        second, first = np.argsort(scores, axis=1)[:, -2:].T
        gap = (scores[each, first] - scores[each, second]) / np.linalg.norm((gate[first] - gate[second])[:, 1:], axis=1)
        own, other = found[first, each], found[second, each]
        # The boundary may be nearer across the border of the piece than within it.
        return np.sign(own) * np.minimum(np.abs(own), np.hypot(gap, np.maximum(np.sign(own) * other, 0)))

    return latent


def _largest(
    terms: Array, values: Array, allowed: Array, linear: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The piece that explains most runs, grown from planes through neighbours: its coefficients and its members."""
    seeds = terms[rng.choice(len(terms), min(_SEEDS, len(terms)), replace=False), :linear]
    found = []
    for nearest in np.argsort(squared_distances(seeds, terms[:, :linear]), axis=1)[:, : linear + 1]:
        members = np.isin(np.arange(len(terms)), nearest)
        for size in (linear, linear, linear, terms.shape[1], terms.shape[1]):
            if members.sum() < (linear if size == linear else 2 * size):
                break
            weighted = terms[members, :size] / allowed[members, None]
            coefficients = np.linalg.lstsq(weighted, values[members] / allowed[members], rcond=None)[0]
            misses = np.abs(terms[:, :size] @ coefficients - values) / allowed
            members = misses <= 1
            # A close fit counts for more than a loose one, and a plane for more than a quadratic.
            found.append((np.maximum(1 - np.sqrt(misses), 0).sum() - size / 2, coefficients, members))
    return max(found, key=lambda each: each[0])[1:]


def _gate(terms: Array, labels: np.ndarray, count: int) -> Array | None:
    """Linear scores, (pieces, terms), whose largest tells which piece holds; None if no planes divide the pieces."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression

    if np.unique(labels).size < count:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # classes that a plane divides have no best slope
        model = LogisticRegression(C=1e6, max_iter=300, random_state=0).fit(terms[:, 1:], labels)
    if model.score(terms[:, 1:], labels) < _EXPLAINED:
        return None
    scores = np.column_stack([model.intercept_, model.coef_])
    return np.vstack([0 * scores, scores]) if count == 2 else scores
