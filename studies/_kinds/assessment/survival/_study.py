"""The kind `survival`: the probability that the drifts stay below barriers, and when they first pass them."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from rbdo.assessment import METHODS, survival
from rbdo.dynamics import analyze
from studies._blocks import Block, DataTable, Figure, Headline, Plot, Section
from studies._context import Context, Outcome
from studies._kinds.assessment import _report as parts
from studies._kinds.assessment._report import Results
from studies._kinds.assessment._study import Analysis, AssessmentStudy, Limits, Method, compared, figures, side_by_side

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AT_REST = 0.05  # of a drift's largest variance


class SurvivalAnalysis(Analysis):
    sigmas: Limits | None = None
    method: Method = "analytical"

    limit_keys: ClassVar[tuple[str, ...]] = (*Analysis.limit_keys, "sigmas")

    def _sizes(self) -> list[str]:
        return [f"{factor:g} σ" for factor in self.sigmas] if self.sigmas else super()._sizes()


class SurvivalStudy(AssessmentStudy):
    heading: ClassVar[str] = "Survival and first passage"
    methods: ClassVar[tuple[str, ...]] = METHODS["survival"]

    analysis: SurvivalAnalysis

    def check(self, context: Context) -> None:
        self._barriers(context)
        self.ground_motion.check()

    def _function(self, context: Context) -> partial[Any]:
        building, motion, barriers = self._building, self.ground_motion.build(context.pool), self._barriers(context)
        if self.analysis.sigmas:
            barriers = analyze(building, motion).drift_std.max() * np.array(self.analysis.sigmas)
        return partial(survival, building, motion, barriers)

    def run(self, context: Context) -> Outcome:
        function = self._function(context)
        motion, (found, simulated) = function.args[1], self._both(context, function)
        omega = np.linspace(0, motion.cutoff, 61)[1:]
        results = {
            **compared(found, simulated),
            "times": found.times,
            "survival": figures(found),
            "simulated": figures(simulated),
            "spectrum": {
                "omega": omega,
                "density": motion.density(omega, found.times[:: found.times.size // 40, None]),
            },
            "oscillators": found.oscillators and _while_moving(found.oscillators),
        }
        return Outcome(
            results=results, summary=self._table(results, -1), tables={"survival": side_by_side(found, simulated)}
        )

    def _table(self, results: Results, *rows: int) -> DataTable:
        found, simulated = (1 - parts.rows(results[key])[-1] for key in ("survival", "simulated"))
        barriers, compares = np.array(results["barriers"]), results["largest_gap"] is not None
        records = [
            {
                "Storey": "building" if i < 0 else i + 1,
                "Barrier": label,
                "Drift, mm": 1e3 * barriers[i, j] if i >= 0 or np.ptp(barriers[:, j]) == 0 else None,
                **dict(zip(("Passed, simulated", "Error"), parts.probability(p, results["samples"]), strict=True)),
                **({f"Passed, {results['method']}": found[i, j]} if compares else {}),
            }
            for i in rows
            for j, (label, p) in enumerate(zip(self.analysis.labels, simulated[i], strict=True))
        ]
        return DataTable.from_records(records, formats={f"Passed, {results['method']}": ".3g"})

    def report(self, results: Results) -> Iterable[Block]:
        labels, times, samples = self.analysis.labels, np.array(results["times"]), results["samples"]
        found, simulated = parts.rows(results["survival"]), parts.rows(results["simulated"])
        shown = parts.shown_rows(1 - simulated[-1, :-1].mean(axis=-1))

        def draw_survival(*axes: "Axes") -> None:
            for ax, (title, i) in zip(axes, shown.items(), strict=True):
                parts.draw_pair(ax, times, found[:, i], simulated[:, i], samples, labels, times.size // 25)
                ax.set(title=title, xlabel="Time, s", ylabel="Survival probability")
            parts.legend_below(axes[0])

        def draw_density(*axes: "Axes") -> None:
            for ax, (title, i) in zip(axes, shown.items(), strict=True):
                middles, binned = parts.binned_density(times, simulated[:, i])
                for j, label in enumerate(labels):
                    ax.plot(middles, parts.binned_density(times, found[:, i, j])[1], color=f"C{j}", label=label)
                    ax.plot(middles, binned[:, j], "o", color=f"C{j}", ms=3)
                ax.set(title=title, xlabel="Time, s", ylabel="Density, 1/s")
            parts.legend_below(axes[0])

        yield Section("Simulated probability that some storey passes the barrier")
        passed = [
            Figure(label, *parts.probability(1 - p, samples))
            for label, p in zip(labels, simulated[-1, -1], strict=True)
        ]
        yield Headline([*passed, *parts.gap_figure(results)])
        yield from parts.gap_paragraph(results, labels, "survival probability")
        yield Section("Survival")
        yield Plot(draw_survival, parts.marks_caption(results) + parts.left_out(results), panels=len(shown))
        yield self._table(results, *shown.values())
        yield Section("Time of the first passage")
        caption = "The area under a curve is the probability of passing. Points are simulated."
        yield Plot(draw_density, caption, panels=len(shown))
        if results["oscillators"]:
            yield Section("The motion, and each storey's effective oscillator")
            caption = "The ground's spectrum, and the drifts as the method sees them."
            yield Plot(partial(_draw_oscillators, results, shown), caption, panels=4)


def _while_moving(oscillators: Results) -> Results:
    """A frequency and a damping mean little while a storey is almost at rest."""
    variance = oscillators["drift_std"] ** 2
    moving = np.where(variance > _AT_REST * variance.max(axis=0), 1, np.nan)
    return oscillators | {key: moving * oscillators[key] for key in ("omega", "damping")}


def _draw_oscillators(results: Results, shown: dict[str, int], ground: "Axes", *axes: "Axes") -> None:
    times, spectrum = results["times"], results["spectrum"]
    filled = ground.contourf(
        times[:: len(times) // 40], spectrum["omega"], np.transpose(spectrum["density"]), cmap="Blues"
    )
    ground.figure.colorbar(filled, ax=ground, label="Density, m²/s³")
    ground.set(xlabel="Time, s", ylabel="Frequency, rad/s")
    panels: list[tuple[str, float, Any]] = [
        ("drift_std", 1e3, "σ of the drift, mm"),
        ("omega", 1, "Effective frequency, rad/s"),
        ("damping", 100, "Effective damping, %"),
    ]
    for ax, (key, factor, label) in zip(axes, panels, strict=True):
        values = factor * np.array(results["oscillators"][key], dtype=float)
        for title, i in shown.items():
            if i >= 0:
                ax.plot(times, values[:, i], label=title)
        ax.set(xlabel="Time, s", ylabel=label, xlim=(0, times[-1]))
    axes[0].legend()
