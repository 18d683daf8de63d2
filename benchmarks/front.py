"""Draws docs/front.svg, the picture in the README, from a run of the bundled example."""

import tempfile
from functools import partial
from pathlib import Path

import studies
from studies._blocks import Plot
from studies._kinds.life_cycle._report import _draw_front
from studies._report._figures import svg


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        results = studies.run("lcc-pareto", folder).results
    picture = svg(Plot(partial(_draw_front, results), "", panels=2, height=3.2), "front")
    (Path(__file__).resolve().parents[1] / "docs/front.svg").write_text(picture, encoding="utf-8")


if __name__ == "__main__":
    main()
