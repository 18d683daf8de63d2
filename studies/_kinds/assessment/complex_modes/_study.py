"""The kind `complex-modes`: the modes of a yielding, nonproportionally damped building, and its drifts' amplitudes."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from rbdo.assessment import METHODS, ComplexModes, SimulatedAmplitudes, complex_modes, simulated_amplitudes
from rbdo.excitation import GroundMotion
from rbdo.extending import checks
from rbdo.structures import ShearBuilding
from studies._blocks import Block, DataTable, Figure, Headline, Paragraph, Plot, Section
from studies._context import Context, Outcome
from studies._kinds.assessment import _report as parts
from studies._kinds.assessment._report import Results
from studies._kinds.assessment._study import Analysis, AssessmentStudy
from studies._schema import Count, located

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = {"cqc": "CQC", "srss": "SRSS", "convolution": "Convolution"}
_METHODS = {
    "analytical": "The building is followed from rest and linearized at every instant, up to {:.3g} s, when its drifts "
    "are largest",
    "published": "As in Mitseas and Beer (2020), the motion at its peak, at {:.3g} s, is taken as stationary, which "
    "overstates the response to a short earthquake",
}
_SHOWN_MODES = 6


class ModesAnalysis(Analysis):
    combination: Literal["cqc", "srss", "convolution"] | None = None
    modes: Count | None = None
    method: Literal["analytical", "published"] = "analytical"
    samples: Count = 4000


class ComplexModesStudy(AssessmentStudy):
    heading: ClassVar[str] = "Complex-mode analysis"
    methods: ClassVar[tuple[str, ...]] = METHODS["complex-modes"]

    analysis: ModesAnalysis

    def check(self, context: Context) -> None:
        self._barriers(context)
        self.ground_motion.check()
        with located("analysis"):
            checks.count("modes", self.analysis.modes or 1, at_most=self._building.periods.size)

    def _simulate(self, building: ShearBuilding, motion: GroundMotion, **sampling: Any) -> object:
        return simulated_amplitudes(building, motion, **sampling)

    def _function(self, context: Context) -> partial[Any]:
        asked, motion = self.analysis, self.ground_motion.build(context.pool)
        return partial(complex_modes, self._building, motion, combination=asked.combination, modes=asked.modes)

    def _estimate(self, context: Context) -> object:
        return self._function(context)(method=self._method(context)).exceedance(self._barriers(context))

    def run(self, context: Context) -> Outcome:
        function, barriers = self._function(context), self._barriers(context)
        (building, motion), n = function.args, self._building.periods.size
        found = function(method=self._method(context))
        simulated = simulated_amplitudes(building, motion, **self._sampling(context))
        (poles, frequencies, damping_ratios), ratio = found.elastic, found.drift_std / simulated.drift_std
        worst = int(np.abs(ratio - 1).argmax())
        kept = ("method", "combination", "modes", "time", "stiffnesses", "dampers", "frequencies", "damping_ratios")
        results = {
            **{key: getattr(found, key) for key in (*kept, "participation", "modal_std", "drift_std")},
            "eigenvalues": {"real": found.eigenvalues.real, "imaginary": found.eigenvalues.imag},
            "elastic": {
                "frequencies": frequencies,
                "damping_ratios": damping_ratios,
                "eigenvalues": {"real": poles.real.ravel(), "imaginary": poles.imag.ravel()},
            },
            "by_combination": {name: found.combined(name).drift_std for name in _NAMES},
            "by_modes": [found.combined(modes=count + 1).drift_std for count in range(n)],
            "barriers": barriers,
            "exceedance": found.exceedance(barriers),
            "samples": len(simulated.amplitudes),
            "simulated": {
                "drift_std": simulated.drift_std,
                "drift_stderr": simulated.drift_stderr,
                "exceedance": simulated.exceedance(barriers),
                "peak_exceedance": simulated.response.exceedance(barriers),
            },
            "largest_gap": {
                "storey": worst + 1,
                "relative": ratio[worst] - 1,
                "stderr": ratio[worst] * simulated.drift_stderr[worst] / simulated.drift_std[worst],
            },
            "densities": _densities(found, simulated),
        }
        tables = {
            "modes": DataTable.from_records(found.to_frame().to_dict("records")),
            "drifts": _drift_table(results),
            "exceedance": DataTable.from_records(
                {
                    "storey": i + 1,
                    "barrier": barriers[i, j],
                    f"instant_{found.method}": results["exceedance"][i, j],
                    "instant_simulated": results["simulated"]["exceedance"][i, j],
                    "peak_simulated": results["simulated"]["peak_exceedance"][i, j],
                }
                for i, j in np.ndindex(barriers.shape)
            ),
        }
        return Outcome(results=results, summary=tables["drifts"], tables=tables)

    def report(self, results: Results) -> Iterable[Block]:
        gap, simulated, name = results["largest_gap"], results["simulated"], _NAMES[results["combination"]]
        shown = {title: i for title, i in parts.shown_rows(np.array(simulated["drift_std"])).items() if i >= 0}
        worst, elastic = int(np.argmax(simulated["drift_std"])), results["elastic"]
        yield Section("The equivalent building")
        yield Headline(
            [
                Figure(
                    "First mode",
                    f"{results['frequencies'][0]:.3g} rad/s",
                    f"{elastic['frequencies'][0]:.3g} while elastic",
                ),
                Figure(
                    "Its damping",
                    f"{results['damping_ratios'][0]:.1%}",
                    f"{elastic['damping_ratios'][0]:.1%} while elastic",
                ),
                Figure(
                    "Largest σ of a drift",
                    f"{1e3 * simulated['drift_std'][worst]:.3g} mm",
                    f"± {1e3 * simulated['drift_stderr'][worst]:.1g}, simulated, in storey {worst + 1}",
                ),
                Figure("Largest gap in σ", f"{gap['relative']:+.1%}", f"{name} against simulation"),
            ]
        )
        yield Paragraph(
            f"{_METHODS[results['method']].format(results['time'])}. {name} joins {results['modes']} of the "
            f"{len(results['frequencies'])} modes. Against {results['samples']:,} nonlinear time histories on the same "
            f"inputs, the largest gap in σ of a drift is {gap['relative']:+.1%} ± {gap['stderr']:.1%}, in storey "
            f"{gap['storey']}."
        )
        yield _mode_table(results, shown)
        caption = "Left: the eigenvalues, before and after yielding. Right: σ as modes are added."
        yield Plot(partial(_draw_modes, results, shown), caption, panels=2)
        yield Section("Amplitudes of the drifts")
        caption = "The density of the amplitude at the critical instant, by each combination and by simulation."
        yield Plot(partial(_draw_densities, results, shown), caption, panels=len(shown), height=3.3)
        yield _drift_table(results)
        yield Section("Limit states")
        yield Paragraph(
            "The method gives the chance that the amplitude is past a limit at one instant. Damage follows the peak "
            "drift, which passes far more often: that is the last column."
        )
        rows = [
            [i + 1, label, results["exceedance"][i][j]]
            + [" ".join(_cell(simulated[key][i][j], results["samples"])) for key in ("exceedance", "peak_exceedance")]
            for i in shown.values()
            for j, label in enumerate(self.analysis.labels)
        ]
        columns = ["Storey", "Limit state", f"Instant, {name}", "Instant, simulated", "Peak, simulated"]
        yield DataTable(columns, rows, formats={columns[2]: ".3g"})


def _cell(p: float, samples: int) -> tuple[str, ...]:
    return parts.probability(p, samples)[: 2 if 0 < p < 1 else 1]


def _densities(found: ComplexModes, simulated: SimulatedAmplitudes) -> list[Results]:
    storeys = []
    for i, column in enumerate(simulated.amplitudes.T):
        top = 4.2 * max(simulated.drift_std[i], found.combined("srss").drift_std[i])
        amplitudes, edges = np.linspace(0, top, 100), np.linspace(0, top, 31)
        storeys.append(
            {
                "amplitudes": amplitudes,
                **{name: found.combined(name).density(amplitudes)[i] for name in _NAMES},
                "edges": edges,
                "simulated": np.histogram(column, edges)[0] / (column.size * edges[1]),
            }
        )
    return storeys


def _drift_table(results: Results) -> DataTable:
    simulated = results["simulated"]
    columns = {
        "Simulated σ, mm": simulated["drift_std"],
        "± s.e.": simulated["drift_stderr"],
        **{f"{_NAMES[name]}, mm": std for name, std in results["by_combination"].items()},
    }
    rows = [[i + 1, *row] for i, row in enumerate(1e3 * np.transpose(list(columns.values())))]
    return DataTable(["Storey", *columns], rows, formats={"± s.e.": ".2g"})


def _mode_table(results: Results, shown: dict[str, int]) -> DataTable:
    records = [
        {
            "Mode": k + 1,
            "Frequency, rad/s": results["frequencies"][k],
            "Damping": results["damping_ratios"][k],
            "Modal σ, mm": 1e3 * results["modal_std"][k],
            **{f"Γ, {title.lower()}": results["participation"][i][k] for title, i in shown.items()},
        }
        for k in range(min(len(results["frequencies"]), _SHOWN_MODES))
    ]
    caption = "The slowest modes. A mode adds Γ times its own amplitude to a storey's. modes.csv has them all."
    return DataTable.from_records(records, formats={"Damping": ".1%"}, caption=caption)


def _draw_modes(results: Results, shown: dict[str, int], plane: "Axes", subset: "Axes") -> None:
    for label, source, face in (("Elastic", results["elastic"], "none"), ("Equivalent", results, "C0")):
        real, imaginary = (np.ravel(source["eigenvalues"][key])[: 2 * _SHOWN_MODES] for key in ("real", "imaginary"))
        plane.plot(real, np.abs(imaginary), "o", color="C0", markerfacecolor=face, ms=6, label=label)
    plane.set(xlabel="Re λ, 1/s", ylabel="|Im λ|, rad/s")
    plane.legend()
    std = 1e3 * np.array(results["by_modes"])
    for k, (title, i) in enumerate(shown.items()):
        subset.plot(np.arange(1, len(std) + 1), std[:, i], "o-", color=f"C{k}", label=title)
        subset.axhline(1e3 * results["simulated"]["drift_std"][i], color=f"C{k}", linestyle=":")
    subset.set(xlabel="Modes kept (dotted: simulation)", ylabel="σ of the drift, mm", ylim=(0, None))
    subset.locator_params(axis="x", integer=True)
    subset.legend()


def _draw_densities(results: Results, shown: dict[str, int], *axes: "Axes") -> None:
    for ax, (title, i) in zip(axes, shown.items(), strict=True):
        storey = {key: np.array(values) for key, values in results["densities"][i].items()}
        ax.stairs(
            storey["simulated"] / 1e3, 1e3 * storey["edges"], fill=True, color="C7", alpha=0.3, label="Simulation"
        )
        for k, (name, style) in enumerate(zip(_NAMES, ("-", "--", "-"), strict=True)):
            ax.plot(1e3 * storey["amplitudes"], storey[name] / 1e3, style, color=f"C{k}", label=_NAMES[name])
        ax.set(title=title, xlabel="Amplitude, mm", ylabel="Density, 1/mm")
    parts.legend_below(axes[0])
