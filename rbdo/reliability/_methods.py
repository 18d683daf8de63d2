"""The methods by the names that studies and design problems know them by. A new method is one line here."""

from collections.abc import Callable

from rbdo.reliability._delaunay import delaunay_sampling
from rbdo.reliability._directional import directional_sampling
from rbdo.reliability._entropy import entropy_sampling
from rbdo.reliability._form import form
from rbdo.reliability._importance import importance_sampling
from rbdo.reliability._monte_carlo import monte_carlo
from rbdo.reliability._result import Reliability
from rbdo.reliability._sorm import sorm
from rbdo.reliability._stratified import latin_hypercube, stratified_sampling
from rbdo.reliability._subset import subset_simulation

METHODS: dict[str, Callable[..., Reliability]] = {
    "form": form,
    "sorm": sorm,
    "monte-carlo": monte_carlo,
    "latin-hypercube": latin_hypercube,
    "stratified-sampling": stratified_sampling,
    "importance-sampling": importance_sampling,
    "directional-sampling": directional_sampling,
    "subset-simulation": subset_simulation,
    "entropy-sampling": entropy_sampling,
    "delaunay-sampling": delaunay_sampling,
}
"""Each is called as `method(limit_state, inputs, **options)`, and takes `max_calls` and `vectorized`.
All but "form" and "sorm" take `rng`."""
