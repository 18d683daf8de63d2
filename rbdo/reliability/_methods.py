"""The methods by the names that studies and design problems know them by. A new method is one line here."""

from collections.abc import Callable

from rbdo.reliability._form import form
from rbdo.reliability._importance import importance_sampling
from rbdo.reliability._monte_carlo import monte_carlo
from rbdo.reliability._result import Reliability

METHODS: dict[str, Callable[..., Reliability]] = {
    "form": form,
    "monte-carlo": monte_carlo,
    "importance-sampling": importance_sampling,
}
"""Each is called as `method(limit_state, inputs, **options)`, and takes `max_calls` and `vectorized`.
All but "form" and "sorm" take `rng`."""
