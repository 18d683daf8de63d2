"""The cheapest design whose failure probabilities stay below their targets (Hurtado 2010, 5.1)."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from problems._reliability._definition import INNER_METHODS, Definition
from problems._reliability._exhaustive_check import ExhaustiveCheck
from problems._reliability._local import descend
from problems._reliability._optimum import ReliableOptimum, verified
from problems._reliability._state import Searched, SearchState
from rbdo import InputError
from rbdo.extending import Array, Progress, Seed, checks
from rbdo.optimize import Evaluation, Optimum
from rbdo.reliability import Reliability


class ReliabilityBasedProblem(Definition):
    """Minimize `cost(d)` over `bounds`, while each P[g(x, d) ≤ 0] is at most its target.

    Give it to `rbdo.optimize.minimize`. The optimum is then checked on the true model, and moved until the check shows
    it to be feasible. The result is a `ReliableOptimum`.

    Parameters
    ----------
    cost : callable, list or mapping
        f(d) of one design. Several give a front.
    limit_states : callable, list or mapping
        g(x, d), from the points x, (n, variables), and one design to (n,). Each has its own target. A `series` or
        `parallel` system of them is one limit state. A model that gives several in one run returns (n, k), and has a
        tuple of k names as its key. One run at one point is one call.
    inputs : RandomVector or callable
        The variables, or a function of d that returns them, for design variables that are means.
    bounds : array, (design variables, 2)
        The lower and the upper bound of each. Equal bounds fix it.
    target_beta, target_pf : float or array
        One of them: one number, or one for each limit state.
    constraints : callable, list or mapping
        c(d), met where it is at most 0.
    pf_objective : bool
        Add the largest pf as an objective, from the target down to `least_pf`.
    least_pf : float
        See `pf_objective`.
    method : str or callable
        The reliability analysis inside "pso", "ga" and "nsga2": "shared-pool" (importance sampling with the same points
        for all designs), a name in `rbdo.reliability.METHODS`, "svm", or a function that is called as those are.
    method_options : mapping, optional
        Options of that method.
    max_calls : int, optional
        The budget of the search.
    check : {"auto", "surrogate", "exhaustive"}
        "surrogate" corrects a learnt limit state by a few hundred true calls. "exhaustive" is importance sampling of
        the true model, in tens of thousands. "auto" takes the first after "svm-pso", or where `max_check_calls` is too
        few for the second.
    check_cov : float, optional
        The c.o.v. that the check aims at: by default about 0.02 with a surrogate, and 0.01 without.
    max_check_calls : int, optional
        The budget of the check. 0 skips it.
    runs : (points, designs, values), optional
        Runs that are already paid for, from which a surrogate starts: (n, variables), (n, design variables), and a
        column of g for each limit state, or for each part of a system.
    vectorized : bool
        False if the limit states take one point at a time.

    Examples
    --------
    >>> from rbdo.optimize import minimize
    >>> from rbdo.reliability import RandomVector, normal
    >>> load = RandomVector({"load": normal(10, std=2)})
    >>> problem = ReliabilityBasedProblem(sum, lambda x, d: d[0] - x[:, 0], load, [(10, 30)], target_beta=3)
    >>> best = minimize(problem, "svm-pso", rng=1)
    >>> round(best.cost, 1), best.status
    (16.0, 'feasible')
    """

    algorithms: ClassVar[Mapping[str, str]] = {
        "pso": "problems._reliability._searches:PSO",
        "ga": "problems._reliability._searches:GA",
        "nsga2": "problems._reliability._searches:NSGA2",
        "weighted-sum": "problems._reliability._searches:WeightedSums",
        "svm-pso": "problems._reliability._svm_pso:SvmPso",
        "sora": "problems._reliability._sora:Sora",
    }
    # Smaller than usual, because the check of the optimum also finishes the descent.
    default_options: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "pso": {"population": 20, "generations": 40},
        "ga": {"population": 30, "generations": 30},
        "nsga2": {"generations": 40},
        "weighted-sum": {"generations": 10},
    }
    methods: ClassVar[tuple[str, ...]] = tuple(INNER_METHODS)
    """The names that `method` takes."""

    def starts(self) -> Array:
        """The cheapest design if nothing could fail. Where that is safe, perhaps in a narrow basin, it is the best.

        Returns
        -------
        array, (1, variables)
        """
        return descend(self, lambda d: np.empty(0), (self.lower + self.upper) / 2)[0][None]

    def evaluate(self, designs: Array) -> Evaluation:
        """A batch of designs as a search sees them, always with the same random numbers.

        Parameters
        ----------
        designs : array, (n, variables)

        Returns
        -------
        Evaluation
        """
        return SearchState(self, np.random.default_rng(0)).evaluate(np.asarray(designs, dtype=float))

    def assess(self, design: ArrayLike, *, rng: Seed = None) -> dict[str, Reliability]:
        """The failure probabilities of one design, by the importance sampling of the exhaustive check.

        Parameters
        ----------
        design : array, (variables,)
        rng : int or numpy.random.Generator, optional
            The seed.

        Returns
        -------
        dict
            A `Reliability` for the name of each limit state.
        """
        generator, design = checks.generator(rng), checks.vector("design", design, size=self.lower.size)
        return ExhaustiveCheck(SearchState(self, generator), generator).assess(design)

    def conclude(self, search: Optimum, rng: np.random.Generator, progress: Progress) -> ReliableOptimum:
        """Check what the search found. `minimize` calls this.

        Parameters
        ----------
        search : Optimum
            From one of `algorithms`.
        rng : numpy.random.Generator
        progress : callable

        Returns
        -------
        ReliableOptimum
        """
        if not isinstance(search, Searched):
            known = ", ".join(map(repr, self.algorithms))
            raise InputError(f"a reliability-based problem is solved by one of {known}")
        return verified(search, search.state, rng, progress)
