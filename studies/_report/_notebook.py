"""A finished run, as a notebook shows it."""

from html import escape
from pathlib import Path
from typing import Any

from studies._blocks import DataTable, sentence
from studies._run_folder import _folder
from studies._run_folder._output import doubts
from studies._schema import Study


def as_html(study: Study, results: dict[str, Any], summary: DataTable, folder: Path) -> str:
    """What `rbdo run` prints: the table, the warnings, and where the report is."""
    why = results["infeasible"]
    infeasible = f"<p><strong>No feasible design.</strong> {escape(sentence(study.in_words(why)))}</p>" if why else ""
    items = "".join(f"<li>{escape(sentence(study.in_words(doubt)))}</li>" for doubt in doubts(results))
    return (
        f"<div><p><strong>{escape(study.title or study.heading)}</strong></p>{infeasible}{summary._repr_html_()}"
        + f"<p>Read with care:</p><ul>{items}</ul>" * bool(items)
        + f"<p>Report: <code>{escape(str(folder / _folder.REPORT))}</code></p></div>"
    )
