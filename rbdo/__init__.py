"""Design of structures under uncertain earthquakes: search analytically, verify by simulation.

A subpackage, such as `rbdo.structures`, is imported on first use, so that a command starts fast.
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
from rbdo._lazy import lazy as _lazy_names

__version__ = "0.2.0"

__all__ = ["AccuracyWarning", "ConvergenceError", "InfeasibleError", "InputError", "ModelError", "RbdoError"]

__getattr__, __dir__ = _lazy_names(__name__)

_cache.secure_cache()
