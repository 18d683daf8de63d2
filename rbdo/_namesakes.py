"""Users have folders and files called studies, problems and surrogates too."""

import contextlib
import os
import sys
from collections.abc import Iterator

from rbdo._errors import InputError

_PACKAGES = ("studies", "problems", "surrogates")


def share_names() -> None:
    """Let the modules in a user's folder `studies`, `problems` or `surrogates` be imported beside the package's own.

    Python prefers an installed package to a plain folder, so ``from studies import tower`` would otherwise stop
    working on the day that rbdo is installed. It covers the folders that are in `sys.path` when it is called.
    """
    for name in _PACKAGES:
        places = getattr(sys.modules.get(name), "__path__", None)
        if not isinstance(places, list):
            continue
        for parent in map(os.path.abspath, sys.path):
            folder = os.path.join(parent, name)
            if os.path.isdir(folder) and not _holds_rbdo(parent) and folder not in places:
                places.append(folder)


@contextlib.contextmanager
def hidden_packages_named() -> Iterator[None]:
    """Turn an ImportError into an InputError that names the user's file, where that hides one of our packages.

    Use it in a ``with`` statement, around code that imports `problems` or `surrogates`.

    Returns
    -------
    context manager

    Raises
    ------
    InputError
        If the import failed because a file of the user's has the package's name.
    """
    try:
        yield
    except ImportError as error:
        name = (error.name or "").partition(".")[0]
        file = getattr(sys.modules.get(name), "__file__", None)
        if name not in _PACKAGES or not file or _holds_rbdo(os.path.dirname(os.path.dirname(file))):
            raise
        raise InputError(
            f"{file} hides rbdo's own package {name!r}, since Python looks beside your script first: "
            "rename it, or use the `rbdo` command"
        ) from error


def _holds_rbdo(folder: str) -> bool:
    return os.path.isfile(os.path.join(folder, "rbdo", "__init__.py"))
