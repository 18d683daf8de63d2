"""What each stage of a search runs on: linearization where it can be trusted, and shared records elsewhere."""

from collections.abc import Sequence

from problems._building._cases import Cases
from problems._building._estimator import Estimator, is_chance
from rbdo import InputError
from rbdo.dynamics import Analytical, Evaluator, Simulation
from rbdo.excitation import as_suite
from rbdo.extending import Array, Pool
from rbdo.risk import Case, Criterion, check_criteria, evaluator_for, method_caveats, shared_records

# An estimate that is this many times off simulation does not guide a search. A probability moves far faster with the
# design than a loss does, so it may be farther off.
_TOO_FAR, _PROBABILITY_TOO_FAR = 1.25, 3.0
_LAST_RECORDS = 512
_SMALL = 120  # variables × storeys, up to which the last steps of a search can afford more records


class Guide:
    """With a `method`, that is what runs. Without, the choice is made here, and `notes` say why."""

    def __init__(
        self, cases: Cases, criteria: Sequence[Criterion], method: str | Evaluator | None, records: int, pool: Pool
    ) -> None:
        self.cases, self.criteria, self.method, self.records, self.pool = cases, criteria, method, records, pool
        self.recorded = as_suite(cases.motion).size is not None
        self.notes: list[str] = []

    def first(self, *, falls_back: bool) -> Estimator:
        """For the population."""
        cases, records, self.notes = self.cases, shared_records(self.cases.motion, self.records), []
        evaluator = evaluator_for(self.method or ("simulation" if self.recorded else "analytical"))
        evaluator = records if isinstance(evaluator, Simulation) else evaluator
        try:
            check_criteria(evaluator, Case(cases.building(cases.reference), cases.motion), self.criteria, cases.site)
        except InputError as error:
            if self.method is not None:
                raise
            evaluator = records
            self.notes.append(f"the search used simulation on shared records, since {error}")
        fallback = falls_back and isinstance(evaluator, Analytical | Simulation)
        return Estimator(cases, self.criteria, [evaluator] * len(self.criteria), self.pool, fallback=fallback)

    def local(self, estimator: Estimator, x: Array) -> Estimator:
        """For the local steps: records, if linearization is poor at the best design so far."""
        if self.method is not None or estimator.simulates or estimator.learnt or not estimator.parts(x[None])[0]:
            return estimator
        sampled = estimator.using(shared_records(self.cases.motion, self.records))
        case = Case(self.cases.building(x), self.cases.motion)
        # A few records say little of a rare failure in one motion, so only other criteria can turn a search to them.
        judged = [criterion for criterion in self.criteria if not is_chance(criterion, self.cases.site)]
        if not judged:
            return estimator
        reasons = []
        guesses, truths = (each.parts(x[None])[0] or [] for each in (estimator, sampled))
        for criterion, guess, truth in zip(self.criteria, guesses, truths, strict=True):
            ours, theirs = (float(criterion.values(parts[None]).max()) for parts in (guess, truth))
            far = _PROBABILITY_TOO_FAR if criterion.is_probability else _TOO_FAR
            if criterion in judged and theirs and not 1 / far < ours / theirs < far:
                reasons.append(f"the analytical {criterion.name} is {ours / theirs:.2f} times the simulated one")
        caveats = method_caveats(Analytical(), case, judged, self.cases.site)
        caveats = [text.removesuffix(". Use simulation") for text in caveats]  # which is what happens here
        if not (reasons := reasons + [f"linearization is doubtful here ({text})" for text in caveats]):
            return estimator
        self.notes.append(f"the search went on by simulation on shared records, since {reasons[0]}")
        return sampled

    def last(self, estimator: Estimator) -> Estimator:
        """For the recommended design's last steps. Over a hazard curve, shared records have the truer slopes."""
        cases = self.cases
        small = len(cases.space.bounds) * cases.space.storeys <= _SMALL and not cases.dimension
        smooth = all(criterion.level(cases.site) is None for criterion in self.criteria)
        if self.method is not None or estimator.learnt or not (small and smooth):
            return estimator
        return estimator.using(shared_records(cases.motion, _LAST_RECORDS), coarse=not self.recorded)
