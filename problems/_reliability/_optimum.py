"""The result of a reliability-based design, and how it is reached from a search."""

import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from problems._reliability._check import FEWEST_CALLS, Check, Checked
from problems._reliability._run import Run, members
from rbdo import AccuracyWarning
from rbdo.extending import Array, Progress
from rbdo.optimize import Optimum
from rbdo.optimize._archive import as_text, nondominated
from surrogates._result import Boundary

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

FRONT = 20  # designs of a front that are checked and kept


@dataclass(frozen=True, eq=False, kw_only=True)
class ReliableOptimum(Optimum):
    """A design with its failure probabilities, one for each of `state_names`.

    `pf` and `pf_cov` come from the check on the true model. Where `pf_cov` is infinite, `pf` is an upper bound: failure
    is too rare to measure or, if it is 1, the design was never analysed. Where `pf_cov` is None the check was skipped,
    and `pf` is only what the search believed.
    `front_pf` has the `pf` of each of `designs`. `x_search` is the design before the check moved it.

    `status` is "feasible"; "unchecked" (the check was skipped, or had too few calls to decide); "unconverged" (the
    search ended early, so a cheaper design may exist); or "infeasible". `message` says it in words.

    `calls` counts the points at which the search evaluated a limit state, and `check_calls` those of the check.
    `spared` is the number of designs that the design-space SVM judged without an analysis. `trace` has a row (calls,
    cost, pf of each limit state) for each iteration. `boundaries` holds what "svm-pso" learnt, in the "variables" and
    the "design", where they number two.
    """

    status: str
    pf: Array
    pf_cov: Array | None
    target_pf: Array
    state_names: tuple[str, ...]
    calls: int
    check_calls: int
    spared: int
    x_search: Array
    front_pf: Array = field(repr=False)
    trace: Array = field(repr=False)
    boundaries: dict[str, Boundary] = field(repr=False)

    @property
    def beta(self) -> Array:
        """−Φ⁻¹(pf)."""
        return -special.ndtri(self.pf)

    def to_frame(self) -> "pd.DataFrame":
        """The front, one design a row, with the pf of each limit state."""
        return (
            super()
            .to_frame()
            .assign(**{f"pf_{n}": pf for n, pf in zip(self.state_names, self.front_pf.T, strict=True)})
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        ax = super().plot(ax)
        if self.objective_names[1:2] == ("pf",):
            ax.set_yscale("log")
        return ax


def verified(search: Optimum, run: Run, rng: np.random.Generator, progress: Progress) -> ReliableOptimum:
    """Check the search's design, or an even choice from its front, and say how far the outcome can be trusted."""
    problem, check = run.problem, Check(run, rng)
    single = len(problem.objective_names) == 1
    designs, kept = search.designs, None
    if problem.max_check_calls == 0 or np.any(problem.excess(search.x) > 0):
        betas = [run.betas.get(tuple(design), np.full(len(problem.states), -np.inf)) for design in designs]
        pf, feasible = special.ndtr(-np.array(betas)), search.feasible
    else:
        size = int(min(FRONT, len(designs), check.states.room / (FEWEST_CALLS * len(problem.states))))
        checks = []
        for i, row in enumerate(np.linspace(0, len(designs) - 1, size).round().astype(int)):
            progress("Checking", i, size)
            checks.append(check.settle(designs[row], improve=single, share=1 / (size - i)))
        progress("Checking", size, size)
        kept = [checked for checked in checks if check.passes(checked, strictly=False)]
        # Against the search's own verdict, it is not enough that the check cannot rule a design out.
        shown = [c for c in kept if c.decides(problem.target_pf) and np.all(c.pf <= problem.target_pf)]
        kept = kept if search.feasible else shown
        feasible = bool(kept)
        kept = kept or checks[:1]
        designs, pf = np.array([checked.design for checked in kept]), np.array([checked.pf for checked in kept])

    objectives = np.array([problem.costs(design) for design in designs])
    if problem.pf_objective:
        objectives = np.column_stack([objectives, pf.max(axis=1)])
    front = nondominated(objectives)
    chosen = front[problem.merit(objectives[front]).argmin()]
    best = kept[chosen] if kept else None
    # The pf of 1 of a design that was never analysed is only a bound.
    unknown = None if tuple(designs[chosen]) in run.betas else np.full(len(problem.states), np.inf)
    status, message = _verdict(run, designs[chosen], pf[chosen], best, feasible)
    if status == "unconverged" or (status == "unchecked" and best):
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    updates: dict[str, Any] = {
        "x": designs[chosen],
        "cost": float(problem.merit(objectives[[chosen]])[0]),
        "feasible": feasible,
        "message": message,
        "designs": designs[front],
        "objectives": objectives[front],
        "constraints": np.array([np.r_[pf[i] / problem.target_pf - 1, problem.excess(designs[i])] for i in front]),
    }
    return ReliableOptimum(
        **members(search) | updates,
        status=status,
        pf=pf[chosen],
        pf_cov=best.cov if best else unknown,
        target_pf=problem.target_pf,
        state_names=problem.state_names,
        calls=run.states.calls,
        check_calls=check.states.calls,
        spared=run.spared,
        x_search=search.x,
        front_pf=pf[front],
        trace=np.array(run.trace).reshape(-1, 2 + len(problem.states)),
        boundaries=run.boundaries,
    )


def _verdict(run: Run, design: Array, pf: Array, checked: Checked | None, feasible: bool) -> tuple[str, str]:
    problem = run.problem
    excess, worst = problem.excess(design), int(np.argmax(pf / problem.target_pf))
    figures = f"the pf of {problem.state_names[worst]} is {pf[worst]:.3g}"
    if checked:
        figures += f" (c.o.v. {checked.cov[worst]:.1%})" if checked.cov[worst] < np.inf else " at most"
    figures += f" against a target of {problem.target_pf[worst]:.3g}"
    early = f"; {run.fault}" if run.fault else ""
    if np.any(excess > 0):
        figures = f"{problem.constraint_names[len(pf) + int(excess.argmax())]} is not met"
    elif not checked and tuple(design) not in run.betas:
        figures = "no analysis was finished"
    if not feasible:
        return "infeasible", f"no feasible design was found: at the nearest, {as_text(design)}, {figures}{early}"
    if not checked:
        return "unchecked", f"not checked on the true model, as max_check_calls is 0: by the search, {figures}{early}"
    if not checked.decides(problem.target_pf):
        return "unchecked", f"the check had too few calls to decide: {figures}{early}"
    within = " within the error of a check that max_check_calls cut short" if checked.capped else ""
    if run.fault:
        return "unconverged", f"feasible{within}, but perhaps not the cheapest, as {run.fault}: {figures}"
    return "feasible", f"feasible{within}: {figures}"
