"""Type aliases and constants that every package shares."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Seed: TypeAlias = int | np.random.Generator | None
Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with the name of the stage, the steps done and the steps in all."""

GRAVITY = 9.80665  # m/s²


def silent(stage: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing.

    Parameters
    ----------
    stage : str
        What is being done.
    done : int
    total : int
        The steps of this stage.
    """
