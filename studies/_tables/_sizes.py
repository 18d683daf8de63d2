"""A frame's design variables as the columns of a table."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rbdo.extending import Array

WIDTH, DAMPER = "Column width, m", "Added damper, N·s/m"
_TITLES = {"width": WIDTH, "damper": DAMPER}


def by_storey(names: Sequence[str], x: ArrayLike) -> dict[str, Array]:
    """The widths and the dampers, bottom up, under their titles. `names` are width1, width2, ..., damper1, ..."""
    titles = dict.fromkeys(_TITLES[name.rstrip("0123456789")] for name in names)
    return dict(zip(titles, np.reshape(x, (len(titles), -1)), strict=True))


def listed(names: Sequence[str], x: ArrayLike, *, places: int) -> dict[str, str]:
    """The same as one cell each, in figures that `--design` reads. Widths have `places` decimals."""

    def text(title: str, size: float) -> str:
        return f"{size:.{places}f}" if title == WIDTH else f"{size:.0f}" if size < 1e4 else f"{size / 1e3:.0f}e3"

    return {title: ", ".join(text(title, size) for size in sizes) for title, sizes in by_storey(names, x).items()}
