"""What a package that builds on rbdo shares with it: type aliases, checks of arguments, and the pool of workers.

Compiled elements also need `rbdo.lanes`.
"""

from rbdo import _checks as checks
from rbdo._parallel import Journal, Pool, Workers, chained, cores, fingerprint, pool
from rbdo._plotting import axis
from rbdo._types import GRAVITY, Array, Progress, Seed, silent

__all__ = [
    "GRAVITY",
    "Array",
    "Journal",
    "Pool",
    "Progress",
    "Seed",
    "Workers",
    "axis",
    "chained",
    "checks",
    "cores",
    "fingerprint",
    "pool",
    "silent",
]
