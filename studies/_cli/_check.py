"""What `rbdo check` prints."""

from typing import Any

from studies._blocks import DataTable, display
from studies._cli import _console

_LISTED = 12  # values of a list, of which --json has all


def show(found: dict[str, Any]) -> None:
    rows = [["Kind", found["kind"]], *([["Files", _listed(found["files"])]] if found["files"] else [])]
    rows += [[fact["name"], f"{_listed(fact['value'])} {fact['unit']}".strip()] for fact in found["facts"]]
    width = max(len(name) for name, _ in rows)
    print(*(f"{name:{width}}   {text}" for name, text in rows), sep="\n")
    if found["steps"]:
        print()
        steps = [
            [step["name"], step["count"], *(_time(step[key]) for key in ("seconds_each", "seconds"))]
            for step in found["steps"]
        ]
        _console.show(DataTable(["Work", "Number", "Each", "In all"], steps))
    count = len(found["warnings"])
    print(f"\nThe study can be run. It has {count or 'no'} warning{'s' * (count != 1)}.\n{_expected(found)}".rstrip())


def _listed(value: Any) -> str:
    if isinstance(value, list) and len(value) > _LISTED:
        return f"{display(value[: _LISTED - 2])}, ..., {display(value[-1])}"
    return display(value)


def _time(seconds: float | None) -> str | None:
    return None if seconds is None else _console.duration(seconds)


def _expected(found: dict[str, Any]) -> str:
    if found["expected_seconds"] is not None:
        return f"Expected time: about {_time(found['expected_seconds'])}, and a few seconds to start and to report."
    untimed = [step["name"] for step in found["steps"] if step["seconds"] is None]
    return f"Expected time: only a run can tell, as it depends on the {' and the '.join(untimed)}." if untimed else ""
