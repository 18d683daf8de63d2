"""The failure probability from an actively trained support-vector machine."""

from numpy.typing import ArrayLike

from rbdo.extending import Seed, checks
from rbdo.reliability import RandomVector
from rbdo.reliability.extending import CountedLimitState, LimitState, announced
from surrogates._active import ActiveLearning
from surrogates._learner import MAX_POINTS, Learner
from surrogates._machines import MACHINES
from surrogates._markov import MarkovChainSampler
from surrogates._result import SvmResult


def svm_reliability(
    limit_state: LimitState,
    inputs: RandomVector,
    *,
    rng: Seed = None,
    target_cov: float = 0.02,
    max_calls: int = 500,
    batch: int = 1,
    machine: str = "least-squares",
    kernel: str = "auto",
    strategy: str | MarkovChainSampler = "margin",
    runs: tuple[ArrayLike, ArrayLike] | None = None,
    vectorized: bool = True,
) -> SvmResult:
    """The failure probability from few calls: learn g where its sign is unsure, and count failures on what was learnt.

    Before it stops, it probes the least explored directions for failure regions that it has missed. Where the machine
    stays unsure, as at a jump of g, true calls measure and correct its error instead. It suits up to about 20
    variables and pf down to about 1e-10. In many variables, a small failure region that leaves no trace in g elsewhere
    can still be missed.

    Parameters
    ----------
    limit_state : callable
        g(x), from (n, variables) to (n,). Failure is g ≤ 0. A `series` or `parallel` system is learnt part by part.
    inputs : RandomVector
        The variables.
    rng : int or numpy.random.Generator, optional
        The seed.
    target_cov : float
        The run ends once the standard error of pf, over pf, is below this.
    max_calls : int
        The budget, at most 3,000.
    batch : int
        How many points g is asked for at once, for a model that runs in parallel.
    machine : {"least-squares", "svr", "svc"}
        `LeastSquaresSVM`, `SVR` or `SVC`.
    kernel : {"auto", "rbf", "matern", "cubic"}
        The machine's kernel.
    strategy : {"margin", "markov"} or MarkovChainSampler
        Whether new points are those that remove most error, or come from Markov chains. The book's method is "svc",
        "cubic" and "markov".
    runs : (points, values), optional
        Runs of g that are already paid for: the real variables, (n, variables), and g, (n,) or for a system
        (n, parts). One is run again, to be sure that they are of this model.
    vectorized : bool
        False if g takes one point at a time.

    Returns
    -------
    SvmResult

    Examples
    --------
    >>> result = svm_reliability(lambda x: 3 - x[:, 0], RandomVector.standard_normal(2), rng=1)
    >>> round(result.beta, 2), result.calls < 30
    (3.0, True)
    """
    max_calls = checks.count("max_calls", max_calls, at_least=4, at_most=MAX_POINTS)
    if not isinstance(strategy, MarkovChainSampler):
        checks.choice("strategy", strategy, ("margin", "markov"))
    learning = ActiveLearning(
        CountedLimitState(limit_state, inputs, vectorized=vectorized, max_calls=max_calls),
        Learner(MACHINES[checks.choice("machine", machine, MACHINES)](kernel=kernel)),
        MarkovChainSampler() if strategy == "markov" else None if isinstance(strategy, str) else strategy,
        checks.count("batch", batch, at_most=128),
        checks.number("target_cov", target_cov, above=0, below=1),
        checks.generator(rng),
    )
    learning.begin(runs)
    return announced(learning.result(learning.learn()))
