"""What a package that builds on rbdo shares with it: type aliases, checks of arguments, and the pool of workers.

Compiled elements also need `rbdo.lanes`.
"""

from typing import TYPE_CHECKING

from rbdo._lazy import lazy

if TYPE_CHECKING:
    from rbdo import _checks as checks
    from rbdo._display import Summarized, brief
    from rbdo._namesakes import hidden_packages_named, share_names
    from rbdo._parallel import WAIT_SECONDS, Journal, Pool, Workers, chained, cores, fingerprint, pack, pool, unpack
    from rbdo._plotting import axis
    from rbdo._types import GRAVITY, Array, Progress, Seed, silent

__all__ = [
    "GRAVITY",
    "WAIT_SECONDS",
    "Array",
    "Journal",
    "Pool",
    "Progress",
    "Seed",
    "Summarized",
    "Workers",
    "axis",
    "brief",
    "chained",
    "checks",
    "cores",
    "fingerprint",
    "hidden_packages_named",
    "lazy",
    "pack",
    "pool",
    "share_names",
    "silent",
    "unpack",
]

__getattr__, __dir__ = lazy(__name__)
