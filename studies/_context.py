"""What a kind of study is given to work with, and what it hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rbdo.extending import Pool, Progress, silent
from studies._blocks import DataTable
from studies._user_models._calls import Caller


@dataclass(frozen=True, kw_only=True)
class Context:
    """One run's settings. `method` and `samples` are the command's overrides, or None.

    Give `pool` to the library as `workers`: it brings the threads, the cluster and the journal. `caller` does the same
    for users' models, and is used through the tables of `studies._model`.
    """

    seed: int
    pool: Pool = field(default_factory=Pool)
    progress: Progress = silent
    method: str | None = None
    samples: int | None = None
    caller: Caller = field(default_factory=Caller)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a run found.

    `results` goes to results.json. It may hold numpy arrays and dataclasses; a number that is not finite becomes null.
    Each of `tables` is written as NAME.csv. `summary` is the short closing table. Where no design is feasible,
    `infeasible` names the constraint that is most violated: the folder is still written, and the exit status is 3.
    """

    results: Mapping[str, Any]
    summary: DataTable
    tables: Mapping[str, DataTable] = field(default_factory=dict)
    infeasible: str | None = None
