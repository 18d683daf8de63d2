"""The user's functions of a design: how they are named, and how their faults are reported."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from rbdo import InputError, ModelError, RbdoError
from rbdo.extending import Array
from rbdo.optimize import as_text
from rbdo.reliability import RandomVector

Function: TypeAlias = Callable[..., Any]
Functions: TypeAlias = Function | Sequence[Function] | Mapping[Any, Function]


def named(name: str, functions: Functions, stem: str, *, optional: bool = False) -> dict[Any, Function]:
    """Functions by name. Only limit states may have a tuple of names."""
    found: dict[Any, Function]
    if isinstance(functions, Mapping):
        several = name == "limit_states"
        found = {tuple(map(str, k)) if several and isinstance(k, tuple) else str(k): f for k, f in functions.items()}
    else:
        listed: list[Any] = list(functions) if isinstance(functions, list | tuple) else [functions]
        found = {stem + str(i + 1) * (len(listed) > 1): function for i, function in enumerate(listed)}
    if not (found or optional) or not all(map(callable, found.values())) or () in found:
        raise InputError(f"{name} must be a function, a list of functions or a mapping to them, got {functions!r}")
    return found


def inputs_at(inputs: RandomVector | Callable[[Array], RandomVector], design: Array) -> RandomVector:
    if isinstance(inputs, RandomVector):
        return inputs
    if not callable(inputs):
        raise InputError(f"inputs must be a RandomVector, or a function of the design that returns one, got {inputs!r}")
    found = called("inputs", inputs, design)
    if not isinstance(found, RandomVector):
        raise InputError(f"the function given as inputs must return a RandomVector, got {type(found).__name__}")
    return found


def figure(name: str, function: Callable[[Array], Any], design: Array) -> float:
    """A cost or a constraint of one design."""
    answer = called(name, function, design)
    value = np.asarray(answer)
    if value.size != 1 or value.dtype.kind not in "fiu" or not np.isfinite(value).all():
        raise ModelError(f"{name} must return one finite number, got {answer!r:.60} at the design {as_text(design)}")
    return float(value.item())


def called(name: str, function: Callable[[Array], Any], design: Array) -> Any:
    try:
        return function(design.copy())
    except RbdoError as error:
        raise type(error)(f"{error} (in {name}, at the design {as_text(design)})") from error
    except Exception as error:
        raise ModelError(f"{name} raised {type(error).__name__}: {error}, at the design {as_text(design)}") from error
