"""What a kind of study is given to work with, and what it hands back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rbdo.extending import Pool, Progress, silent
from studies._blocks import DataTable, Figure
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


@dataclass(frozen=True)
class Step:
    """A part of a run's work, for `rbdo check` to time.

    `name` says what is counted, as in "designs in the search", and `count` about how many a run needs, or is None where
    only the run can tell. `trial` does the first few and returns how many it did; it is called more than once. A step
    without one, such as the calls of a user's model, is listed but not timed.
    """

    name: str
    count: int | None
    trial: Callable[[], int] | None = None


@dataclass(frozen=True)
class Preview:
    """What `rbdo check` shows: the `facts` that were understood, each with its unit as its note, and the work ahead."""

    facts: Sequence[Figure] = ()
    steps: Sequence[Step] = ()
