"""`python -m studies` is the `rbdo` command."""

import sys
from pathlib import Path

from studies._cli import main

if __name__ == "__main__":
    # Python puts the current folder first, where a user's problems.py would hide the package of that name.
    if not sys.flags.safe_path and Path(sys.path[0]).resolve() != Path(__file__).resolve().parents[1]:
        del sys.path[0]
    main()
