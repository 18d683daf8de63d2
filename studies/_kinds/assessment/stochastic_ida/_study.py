"""The kind `stochastic-ida`: when each limit state is first reached, under a response spectrum of rising strength."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from rbdo import InputError
from rbdo.assessment import METHODS, stochastic_ida
from rbdo.excitation import GroundMotion
from rbdo.extending import checks
from studies._blocks import Block, DataTable, Figure, Headline, Paragraph, Plot, Section
from studies._context import Context, Outcome
from studies._kinds.assessment import _report as parts
from studies._kinds.assessment._report import Results
from studies._kinds.assessment._study import Analysis, AssessmentStudy, Method, Rising, compared, side_by_side
from studies._schema import Count, located
from studies._tables._ground_motion import TargetTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PUBLISHED = "that of Mitseas and Beer (2021): quasi-stationary linearization, stochastic averaging and the series"
_SA, _PERIOD, _DAMPING = "Spectral acceleration, g", "Equivalent period, s", "Equivalent damping"


class IdaAnalysis(Analysis):
    scales: Rising
    iterate: bool = True
    method: Method = "analytical"
    samples: Count = 5000


class StochasticIdaStudy(AssessmentStudy):
    heading: ClassVar[str] = "Stochastic incremental dynamic analysis"
    methods: ClassVar[tuple[str, ...]] = METHODS["stochastic-ida"]

    analysis: IdaAnalysis

    @property
    def _spectrum(self) -> TargetTable:
        if not isinstance(self.ground_motion.spectrum, TargetTable):
            raise InputError(
                'stochastic IDA scales a response spectrum: use the model "asce7", "eurocode8" or "tabulated"'
            )
        return self.ground_motion.spectrum

    @property
    def _motions(self) -> int:
        return len(self.analysis.scales)

    def _typical_motion(self, context: Context) -> GroundMotion:
        return self.ground_motion.check().scaled(self.analysis.scales[len(self.analysis.scales) // 2])

    def check(self, context: Context) -> None:
        self._barriers(context)
        with located("ground_motion"):
            if self._spectrum.correct and "correct" in self._spectrum.model_fields_set:
                raise InputError("stochastic IDA refits the motion at every pass, without simulation: remove correct")
            if self.ground_motion.pga:
                raise InputError("the spectrum and the scales set the strength of the motion: remove pga")
        self.ground_motion.check()
        with located("analysis"):
            checks.vector("scales", self.analysis.scales, rising=True)

    def _function(self, context: Context) -> partial[Any]:
        motion, asked = self.ground_motion.check(), self.analysis
        inputs = self._building, self._spectrum.build(), asked.scales, self._barriers(context)
        shape: Any = {key: getattr(motion, key) for key in ("duration", "cutoff", "envelope")}
        return partial(stochastic_ida, *inputs, **shape, iterate=asked.iterate)

    def run(self, context: Context) -> Outcome:
        found, simulated = self._both(context, self._function(context))
        kept = ("scales", "intensities", "periods", "damping_ratios", "iterations", "times")
        results = {
            **compared(found, simulated),
            **{key: getattr(found, key) for key in kept},
            "survival": found.building,
            "simulated": simulated.building,
        }
        return Outcome(results=results, summary=self._table(results), tables={"ida": side_by_side(found, simulated)})

    def _table(self, results: Results) -> DataTable:
        columns = {"Scale": "scales", _SA: "intensities", _PERIOD: "periods", _DAMPING: "damping_ratios"}
        passed, labels = 1 - np.array(results["simulated"])[:, -1], self.analysis.labels
        rows = np.column_stack([*(results[key] for key in columns.values()), passed]).tolist()
        return DataTable(
            [*columns, *labels],
            rows,
            formats=dict.fromkeys([_SA, _PERIOD, _DAMPING, *labels], ".3f"),
            caption=f"Simulated probabilities of each limit state, ± {0.5 / results['samples'] ** 0.5:.1g} at most.",
        )

    def report(self, results: Results) -> Iterable[Block]:
        labels, times, sa = self.analysis.labels, np.array(results["times"]), np.array(results["intensities"])
        found, simulated = np.array(results["survival"]), np.array(results["simulated"])
        sources = {results["method"]: found, "simulation": simulated}
        panels = [(f"{label}: {name}", j, values) for j, label in enumerate(labels) for name, values in sources.items()]

        def draw_reached(ax: "Axes") -> None:
            parts.draw_pair(ax, sa, 1 - found[:, -1], 1 - simulated[:, -1], results["samples"], labels)
            ax.set(xlabel=_SA, ylabel="Probability of reaching the limit state")
            ax.legend()

        def draw_densities(*axes: Any) -> None:
            for ax, (title, j, values) in zip(axes, panels, strict=True):
                middles, density = parts.binned_density(times, values[..., j].T)
                top = max(1e-3, *(parts.binned_density(times, v[..., j].T)[1].max() for v in sources.values()))
                if sa.size > 1:
                    parts.draw_surface(ax, middles, sa, density, title, ("Time, s", "Sa, g", "Density, 1/s"), top)
                    ax.view_init(28, -55)
                else:
                    ax.plot(middles, density)
                    ax.set(title=title, xlabel="Time, s", ylabel="Density, 1/s", ylim=(0, 1.05 * top))

        yield Section("Spectral acceleration at which half the records reach the limit state")
        names = self.analysis.names or labels
        medians = [_median(label, sa, 1 - p) for label, p in zip(names, simulated[:, -1].T, strict=True)]
        yield Headline([*medians, *parts.gap_figure(results)])
        yield Paragraph(
            "The spectral acceleration is taken at the period and the damping of the equivalent linear building, "
            "which grow as it yields."
        )
        method = _PUBLISHED if results["method"] == "published" else None
        yield from parts.gap_paragraph(results, labels, "survival probability", method)
        yield Plot(draw_reached, parts.marks_caption(results))
        yield self._table(results)
        yield Section("Time of the first excursion")
        yield Plot(
            draw_densities,
            "The density of the time at which a limit state is first reached, at each intensity.",
            panels=len(panels),
            columns=min(len(panels), 2),
            projection="3d" if sa.size > 1 else None,
        )
        yield Section("The equivalent oscillator")
        caption = "Top: the passes of the damping iteration, darker for stronger motions. Bottom: where they end."
        yield Plot(partial(_draw_equivalent, results), caption, panels=4, height=2.6)
        yield Paragraph(
            "Each motion is made compatible with the scaled spectrum at "
            + (
                "the building's equivalent damping, which makes it stronger than one for the spectrum's own damping "
                "if that is less"
                if self.analysis.iterate
                else "the spectrum's own damping"
            )
            + ". The fit is by formula, to about 10%, and any envelope is applied after it."
        )


def _median(label: str, sa: np.ndarray, passed: np.ndarray) -> Figure:
    first = int(np.argmax(passed >= 0.5))
    if passed[first] < 0.5:
        return Figure(label, f"> {sa.max():.3g} g", "above the scales")
    if first == 0:
        return Figure(label, f"< {sa[0]:.3g} g", "below the scales")
    around = slice(first - 1, first + 1)
    return Figure(label, f"{np.interp(0.5, passed[around], sa[around]):.2g} g", "simulated")


def _draw_equivalent(results: Results, *axes: "Axes") -> None:
    quantities = (("periods", _PERIOD), ("damping_ratios", _DAMPING))
    for column, (key, label) in enumerate(quantities):
        for k, passes in enumerate(map(np.array, results["iterations"])):
            shade = 0.2 + 0.8 * (k + 1) / len(results["iterations"])
            axes[column].plot(np.arange(1, len(passes) + 1), passes[:, column], "o-", color="C0", alpha=shade, ms=3)
        axes[column].set(xlabel="Pass", ylabel=label)
        axes[column].locator_params(axis="x", integer=True)
        axes[2 + column].plot(results["intensities"], results[key], "o-")
        axes[2 + column].set(xlabel=_SA, ylabel=label)
