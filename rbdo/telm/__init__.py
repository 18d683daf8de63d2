"""Small probabilities of first passage: by tail-equivalent linearization, and by subset simulation as its check."""

from rbdo.telm._method import check_inputs, design_point, telm
from rbdo.telm._result import TelmResult
from rbdo.telm._sampling import Verification, subset_first_passage, verify
from rbdo.telm._system import TailEquivalentSystem

__all__ = [
    "TailEquivalentSystem",
    "TelmResult",
    "Verification",
    "check_inputs",
    "design_point",
    "subset_first_passage",
    "telm",
    "verify",
]
