"""Checks of arguments, so that all such errors read alike. Each returns the value that it checked."""

import difflib
import math
import numbers
from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from rbdo._errors import InputError
from rbdo._types import Array, Seed


def number(
    name: str,
    value: object,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    below: float = math.inf,
    at_most: float = math.inf,
) -> float:
    """A finite real number within the given limits."""
    if type(value) is float and above < value < below and at_least <= value <= at_most:
        return value  # the usual case, which a search meets many thousand times
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, got {value!r}")
    x = float(value)
    for holds, words, limit in (
        (x > above, "above", above),
        (x >= at_least, "at least", at_least),
        (x < below, "below", below),
        (x <= at_most, "at most", at_most),
    ):
        if not holds:
            raise InputError(f"{name} must be {words} {limit:g}, got {x:g}")
    return x


def positive(name: str, value: object) -> float:
    return number(name, value, above=0)


def count(name: str, value: object, *, at_least: int = 1, at_most: float = math.inf) -> int:
    """A whole number within the given limits; 1e6 passes for a million."""
    x = number(name, value, at_least=at_least, at_most=at_most)
    if not x.is_integer():
        raise InputError(f"{name} must be a whole number, got {x:g}")
    return int(x)


def vector(name: str, values: ArrayLike, *, size: int | None = None, rising: bool = False, **limits: float) -> Array:
    """A read-only 1-D copy whose entries pass `number`. With `size`, a single number is repeated."""
    try:
        x = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a list of numbers, got {values!r}") from None
    if x.ndim == 0:
        x = np.full(size or 1, x)
    if x.ndim != 1 or x.size == 0:
        raise InputError(f"{name} must be a flat list of at least one number, got shape {x.shape}")
    if size is not None and x.size != size:
        raise InputError(f"{name} must have {size} values, got {x.size}")
    for extreme in (x.min(), x.max()):
        number(name, float(extreme), **limits)
    if rising and np.any(np.diff(x) <= 0):
        at = int(np.argmax(np.diff(x) <= 0))
        raise InputError(f"{name} must rise from one value to the next, got {x[at]:g} then {x[at + 1]:g}")
    x.flags.writeable = False
    return x


def suggestion(word: object, known: Collection[str]) -> str:
    """The mend for a name that is not among the known ones."""
    close = difflib.get_close_matches(str(word).lower(), list(known), n=1)
    return f"did you mean {close[0]!r}?" if close else "use one of " + ", ".join(map(repr, known))


def choice(name: str, value: str, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{name} cannot be {value!r}: {suggestion(value, known)}")
    return value


def generator(rng: Seed) -> np.random.Generator:
    """The generator for a seed, or the one given. Never numpy's global one."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng must be a whole number of at least 0 or a numpy Generator, got {rng!r}") from None


def assign(instance: object, **values: object) -> None:
    """Store checked values on a frozen dataclass, from its `__post_init__`."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)
