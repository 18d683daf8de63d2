"""Which argument of a problem an error is about, so that a study file can name its table."""

from collections.abc import Iterator
from contextlib import contextmanager

from rbdo import InputError


@contextmanager
def about(argument: str) -> Iterator[None]:
    """Set `argument` on any InputError raised inside. Where these nest, the innermost one sets it."""
    try:
        yield
    except InputError as error:
        vars(error).setdefault("argument", argument)
        raise
