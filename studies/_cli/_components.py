"""What `rbdo components` prints."""

import difflib
import re

from rbdo import InputError, loss
from studies._blocks import DataTable
from studies._cli import _console
from studies._run_folder._output import as_json

_HINT = "Give a word, as in `rbdo components ceiling`, to find FEMA P-58 components too."


def show(words: str, *, json: bool) -> None:
    """Without words it lists the Hazus classes, which fit on a screen or two."""
    entries = loss.find_components(words or "hazus")
    if not entries:
        raise InputError(f"no FEMA P-58 component or Hazus class matches {words!r}: {_mend(words)}")
    if json:
        print(as_json({"components": [entry._asdict() for entry in entries]}), end="")
        return
    parts = [entry for entry in entries if entry.kind == "FEMA P-58"]
    classes = [(e.kind.removeprefix("Hazus "), e.name, e.description, e.remark) for e in entries if e not in parts]
    if classes:
        caption = "Hazus classes, for hazus = { structure, design_level, occupancy } in [loss]"
        _console.show(DataTable(["Key", "Name", "Description", "Remark"], classes, caption=caption))
    if parts:
        rows = [(e.name, e.description + f" [{e.remark}]" * bool(e.remark), e.demand, e.unit) for e in parts]
        caption = "\n" * bool(classes) + "FEMA P-58 components, for an inventory. One with a [remark] cannot be used."
        _console.show(DataTable(["ID", "Description", "Damaged by", "Priced for"], rows, caption=caption))
    if not words:
        _console.say(_HINT)


def _mend(words: str) -> str:
    text = " ".join(f"{entry.name} {entry.description}" for entry in loss.find_components())
    known = sorted({word.rstrip(".") for word in re.findall(r"[\w.]+", text.casefold())})
    unknown = [word for word in words.casefold().split() if not loss.find_components(word)]
    close = [near for word in unknown for near in difflib.get_close_matches(word, known)]
    return f"did you mean {' or '.join(map(repr, close))}?" if close else "try fewer words, or a part of one"
