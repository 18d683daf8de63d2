"""Design of structures under uncertain earthquakes: search analytically, verify by simulation.

The subpackages are imported one by one, so that a command starts fast.
"""

from rbdo import _cache
from rbdo._errors import (
    AccuracyWarning,
    ConvergenceError,
    InfeasibleError,
    InputError,
    ModelError,
    RbdoError,
)

__version__ = "0.2.0"

__all__ = ["AccuracyWarning", "ConvergenceError", "InfeasibleError", "InputError", "ModelError", "RbdoError"]

_cache.secure_cache()
