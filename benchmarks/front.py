"""Draws docs/front.svg, the picture in the README, from a run of the bundled example."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

import studies
from studies._blocks import Plot
from studies._report._figures import svg


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        results = studies.run("office", folder).results
    designs, best = results["designs"], results["best"]
    keys = ("initial_cost", "total_cost", "expected_loss_stderr")
    cost, total, error = np.array([[design[key] for key in keys] for design in designs]).T / 1e3

    def draw(losses: Axes, totals: Axes) -> None:
        causes = {
            cause: [design["loss_by_cause"][cause] / 1e3 for design in designs] for cause in best["loss_by_cause"]
        }
        losses.stackplot(cost, *causes.values(), labels=[cause.capitalize() for cause in causes])
        losses.set(xlabel="Initial cost, thousand USD", ylabel="Expected losses, thousand USD")
        losses.legend()
        totals.errorbar(cost, total, 2 * error, fmt="oC0", markersize=3.5, label="Simulated")
        totals.plot(best["initial_cost"] / 1e3, best["total_cost"] / 1e3, "*C3", markersize=13, label="Recommended")
        totals.set(xlabel="Initial cost, thousand USD", ylabel="Total cost, thousand USD")
        totals.legend()

    picture = svg(Plot(draw, "", panels=2, height=3.2), "front")
    (Path(__file__).resolve().parents[1] / "docs/front.svg").write_text(picture, encoding="utf-8")


if __name__ == "__main__":
    main()
