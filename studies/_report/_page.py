"""Sets a kind's blocks in one self-contained page, between the run's warnings and its inputs."""

import itertools
import json
import re
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from studies._blocks import Block, Charts, DataTable, Headline, Paragraph, Plot, Section, Warnings, display, sentence
from studies._report import _charts
from studies._run_folder._output import doubts
from studies._schema import Study


def render(study: Study, results: dict[str, Any]) -> str:
    blocks = list(study.report(results))
    # The answer comes first, and the doubts about it straight after.
    answer = next((i + 1 for i, block in enumerate(blocks[:3]) if isinstance(block, Headline)), 0)
    blocks[answer:answer] = [Warnings([sentence(study.in_words(doubt)) for doubt in doubts(results)])]
    blocks += [*study.appendix(results), *_failed_calls(results)]
    numbers = itertools.count(1)

    def picture(block: Plot | Charts, numbered: bool) -> tuple[int, Markup]:
        number = next(numbers) if numbered else 0
        if isinstance(block, Charts):
            return number, Markup("".join(map(_charts.svg, block.charts)))
        from studies._report._figures import svg

        return number, Markup(svg(block, f"figure{number}"))

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"display": display, "keyed": _keyed, "type": lambda block: type(block).__name__}
    return environment.from_string(Path(__file__).with_name("_page.html").read_text(encoding="utf-8")).render(
        study=study,
        results=results,
        blocks=blocks,
        picture=picture,
        inputs=_inputs(study, results),
    )


def _keyed(text: str) -> Markup:
    """The text, with the keys that it has in backticks set as code."""
    return Markup(re.sub(r"`([\w.\[\]-]+)`", r"<code>\1</code>", str(escape(text))))


def _failed_calls(results: dict[str, Any]) -> list[Block]:
    blocks: list[Block] = [Section("Failed calls")] if results["failed_calls"] else []
    for model in results["failed_calls"]:
        blocks.append(Paragraph(sentence(doubts({"failed_calls": [model]})[0])))
        blocks.append(DataTable.from_records(model["examples"], caption="The inputs of the first that failed."))
    return blocks


def _inputs(study: Study, results: dict[str, Any]) -> dict[str, list[tuple[str, str]]]:
    """The study's keys, table by table, with every digit and in the units that they were written in."""
    general = {"kind": study.kind, "seed": str(results["seed"])}
    general |= {f"--{key}": str(value) for key, value in results["overrides"].items()}
    tables = {"study": list(general.items())}
    written = study.as_written()
    for key, value in study.keys_and_values():
        if key not in Study.model_fields and value != []:
            table, _, rest = key.partition(".")
            tables.setdefault(table if rest else "study", []).append((rest or key, _exact(written.get(key, value))))
    return tables


def _exact(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(f"[{_exact(item)}]" if isinstance(item, list) else _exact(item) for item in value)
    if isinstance(value, float):
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}" if float(f"{value:g}") == value else repr(value))
    return value if isinstance(value, str) else json.dumps(value)
