"""A building whose numbers have names."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from rbdo import InputError
from rbdo.extending import Array, checks

Values: TypeAlias = Mapping[str, float | Array]

_REFERENCE = re.compile(r"\s*([^\W\d]\w*)(\.\w+)?(?:\[(\d+)\])?\s*")


class Template:
    """A call of a class or function in which any number may be the name of a variable.

    A name, such as ``"k"``, stands for all the values of that variable, and ``"k[2]"`` for its second. The column
    `area` of a catalogue's row is ``"section.area"``. Names may stand in lists, so ``["k[1]", "k[1]", "k[2]"]`` gives
    two storeys one value. Templates may be nested, also in lists and dicts.

    Parameters
    ----------
    kind : callable
        Such as `ShearBuilding`, `Frame`, a law or a device.
    **arguments
        Its keyword arguments.

    Examples
    --------
    >>> from rbdo.structures import ShearBuilding
    >>> building = Template(ShearBuilding, masses=[4e4, 4e4], stiffnesses=["k", 2e7])
    >>> building.build({"k": 3e7}).stiffnesses
    array([30000000., 20000000.])
    """

    def __init__(self, kind: Callable[..., Any], /, **arguments: Any) -> None:
        self.kind = kind
        # What has no name in it is built once, so that its mistakes show at once.
        self.arguments = {key: _settled(value) for key, value in arguments.items()}

    def __repr__(self) -> str:
        return f"<Template of {getattr(self.kind, '__name__', self.kind)}: {', '.join(self.names) or 'no names'}>"

    @property
    def names(self) -> dict[str, str]:
        """Each variable that it uses, with the first argument that uses it."""
        return dict(reversed(list(references(self.arguments, ""))))

    def build(self, values: Values) -> Any:
        """The object, with these values for the names.

        Parameters
        ----------
        values : dict of str to float or ndarray

        Returns
        -------
        object
        """
        return self.kind(**{key: resolved(value, values) for key, value in self.arguments.items()})


def references(value: Any, key: str) -> Iterator[tuple[str, str]]:
    """(variable, dotted key) for each name within the value."""
    if isinstance(value, str):
        if not (found := _REFERENCE.fullmatch(value)):
            raise InputError(f"{key} must be a number or the name of a variable, got {value!r}")
        yield found[1], key
    elif isinstance(value, Template | Mapping):
        for name, item in (value.arguments if isinstance(value, Template) else value).items():
            yield from references(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from references(item, key)


def resolved(value: Any, values: Values) -> Any:
    if isinstance(value, str):
        return _looked_up(value, values)
    if isinstance(value, Template):
        return value.build(values)
    if isinstance(value, Mapping):
        return {key: resolved(item, values) for key, item in value.items()}
    if isinstance(value, list | tuple):
        items = (resolved(item, values) for item in value)
        return [part for item in items for part in (item.tolist() if isinstance(item, np.ndarray) else [item])]
    return value


def _settled(value: Any) -> Any:
    if not any(references(value, "an argument")):
        return resolved(value, {})
    return {key: _settled(item) for key, item in value.items()} if isinstance(value, Mapping) else value


def _looked_up(reference: str, values: Values) -> float | Array:
    found = _REFERENCE.fullmatch(reference)
    assert found
    name = found[1] + (found[2] or "")
    if columns := [key for key in values if key.startswith(f"{name}.")]:
        raise InputError(f"{name} is a row of a catalogue: name one of its columns, as in {columns[0]!r}")
    value = values[checks.choice("a variable", name, values)]
    if found[3] is None:
        return value
    return float(np.ravel(value)[checks.count(f"the index in {reference}", int(found[3]), at_most=np.size(value)) - 1])
