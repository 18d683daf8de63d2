"""How a result shows itself at a prompt and in a notebook."""

import dataclasses
import html
import textwrap
from typing import Any

import numpy as np

_LISTED = 6  # values, beyond which only their range is shown
_WIDEST = 120  # characters of one text


def brief(value: Any, stderr: float | None = None) -> str:
    """A value in a few characters, however large it is.

    Parameters
    ----------
    value : object
        A number is rounded, a long array is given by its range, and a long text is cut.
    stderr : float, optional
        The standard error of a number.

    Returns
    -------
    str

    Examples
    --------
    >>> brief(1234567.8, 4321.0), brief([0.45, 0.4]), brief(np.arange(1000))
    ('1,234,568 ± 4,321', '[0.45, 0.4]', '1,000 values from 0 to 999')
    """
    values = np.asarray(value)
    if values.dtype.kind not in "iuf":
        return textwrap.shorten(str(value), _WIDEST, placeholder="…")
    if values.size > _LISTED:
        return f"{values.size:,} values from {brief(values.min())} to {brief(values.max())}"
    if values.ndim:
        return f"[{', '.join(_rounded(each, 4, '') for each in values.flat)}]"
    return _rounded(float(values), 4) + ("" if stderr is None else f" ± {_rounded(stderr, 2)}")


def _rounded(number: float, digits: int, separator: str = ",") -> str:
    return f"{number:{separator}.0f}" if 10 ** (digits - 1) <= abs(number) < 1e12 else f"{number:.{digits}g}"


class Summarized:
    """A short repr, and a table for notebooks, from `facts`. A dataclass under it needs ``repr=False``."""

    def facts(self) -> dict[str, str]:
        """The few figures that say most. By default they are the dataclass's fields that have a value and a repr.

        Returns
        -------
        dict of str to str
            Each figure by its name, with its unit.
        """
        shown = {field.name: getattr(self, field.name) for field in dataclasses.fields(self) if field.repr}  # type: ignore[arg-type]
        return {name: brief(value) for name, value in shown.items() if value is not None}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {'; '.join(f'{name} {value}' for name, value in self.facts().items())}>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{html.escape(name)}</th><td>{html.escape(value)}</td></tr>"
            for name, value in self.facts().items()
        )
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"
