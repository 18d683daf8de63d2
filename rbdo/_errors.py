"""The errors and the warning that rbdo raises on purpose."""


class RbdoError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(RbdoError, ValueError):
    """An argument, key or file is wrong. The message names it and says how to mend it."""


class ModelError(RbdoError):
    """The user's model raised, or returned something that is not a number. The message shows the point."""


class ConvergenceError(RbdoError):
    """An iteration or an integration did not reach an answer."""


class InfeasibleError(RbdoError):
    """No design meets the constraints. The message names the one that is most violated."""


class AccuracyWarning(UserWarning):
    """A result was returned, but an assumption behind it does not hold. The message names the assumption."""
