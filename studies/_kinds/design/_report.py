"""The report of a design study."""

from collections.abc import Iterator
from typing import Any

from studies._blocks import Block, DataTable, Section
from studies._tables._site import site_blocks

Results = dict[str, Any]


def closing_table(results: Results) -> DataTable:
    design = results["best"] or results["nearest"]
    keys = (
        "x",
        "initial_cost",
        "expected_loss",
        "expected_loss_stderr",
        "total_cost",
        "probabilities",
        "probabilities_stderr",
    )
    return DataTable(["Figure", "Value"], [[key.replace("_", " "), design[key]] for key in keys])


def blocks(study: Any, results: Results) -> Iterator[Block]:
    yield Section("Recommended design" if results["best"] else "The nearest design, which is not feasible")
    yield closing_table(results)
    if results["site"]:
        yield from site_blocks(results["site"])
