"""A building's laws as one table, for the kernels that call them."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from rbdo._types import Array
from rbdo.lanes import NARROW, Callback, Single
from rbdo.structures import Law, Part


def law_table(parts: Sequence[Part], which: Callable[[Law], Callback | None]) -> tuple[NDArray[np.intp], Single]:
    """A row for each part that has a law, and all their parameters.

    A row holds the address of the callback, its first row of parameters in narrow lanes, its first link, its number of
    links, and its states in each.
    """
    rows = []
    parameters: list[Array] = []
    for part in parts:
        if (law := part.material.law) and (callback := which(law)):
            rows.append((callback.address, len(parameters), part.first, part.material.hysteretic.size, law.states))
            parameters.extend(np.append(law.parameters, np.zeros(-law.parameters.size % NARROW)).reshape(-1, NARROW))
    return np.array(rows, dtype=np.intp).reshape(-1, 5), np.array(parameters, dtype=np.float32).ravel()
