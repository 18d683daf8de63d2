"""`[analysis]`, for the kinds that design a building."""

from typing import Literal

from studies._schema import Count, Table


class Analysis(Table):
    method: Literal["analytical", "simulation", "published"] = "analytical"
    samples: Count | None = None
