"""`make bench`: rbdo beside its peers and beside itself. Run it on an idle machine.

python benchmarks/speed.py [PART ...]
"""

import re
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numba
import numpy as np
import opensees
import reliability
from _common import COSTS, MOTION, SITE, building, command, seconds

from rbdo import AccuracyWarning
from rbdo.dynamics import Integrator, Scheme, _integrator, simulate
from rbdo.excitation._synthesis import BLOCK, Synthesizer, steps_for
from rbdo.risk import life_cycle_cost

SITE_STUDY = Path(__file__).resolve().parents[2] / "shared/studies/site-lcc.toml"


def synthesis() -> None:
    structure, records = building(), 2048
    steps = steps_for(MOTION, Scheme.longest_step(structure, MOTION.cutoff))
    finer = steps_for(MOTION, Scheme.longest_step(structure, MOTION.cutoff, fine=True))
    made = {n: seconds(partial(Synthesizer(MOTION, n).block, 1, 0), 50) / BLOCK for n in (steps, finer)}
    print(f"Making a record takes {1e6 * made[steps]:.1f} µs. For three storeys, its share of")
    for name, count, work in (
        ("a life-cycle cost", steps, partial(life_cycle_cost, structure, SITE, COSTS, method="simulation")),
        ("simulate, at one level", finer, partial(simulate, structure, MOTION.scaled(0.2))),
    ):
        one, two = (seconds(partial(work, samples=records, rng=1, workers=n), 3) for n in (1, 2))
        print(f"  {name:24}is {made[count] * records / one:.0%}; two cores are {one / two:.2f} times as fast as one")


def assembly() -> None:
    """A cached kernel keeps no assembly, so a copy is compiled."""
    structure, original = building(), _integrator._integrate
    Integrator(structure, 0.01).run(Integrator.load(np.ones((1, 9))))
    copy = numba.jit(original.signatures[0], **original.targetoptions)(original.py_func)
    arithmetic = re.findall(
        r"\bv?(?:fn?m(?:add|sub)\d+|add|sub|mul|div)(ps|ss)\b.*?%([xyz])mm", *copy.inspect_asm().values()
    )
    counts = {f"{kind}, {size}mm": arithmetic.count((kind, size)) for kind, size in sorted(set(arithmetic))}
    print(f"x86 arithmetic in the integrator (ps is packed, ss scalar; zmm holds 16 lanes): {counts}")


def study() -> None:
    name = str(SITE_STUDY) if SITE_STUDY.exists() else "lcc-pareto"
    print(f"The whole study {Path(name).stem}")
    with tempfile.TemporaryDirectory() as folder:
        run = partial(command, Path(folder), "run", name, "--overwrite", NUMBA_CACHE_DIR=f"{folder}/cache")
        first = run("--workers", "2")[0]
        two, one = (min(run("--workers", n) for _ in range(3)) for n in "21")
        print(f"  two cores {two[0]:.1f} s, {two[2]:.0f} MB; one core {one[0]:.1f} s, {one[2]:.0f} MB")
        print(f"  two cores are {one[0] / two[0]:.2f} times as fast as one")
        print(f"  the first run compiles for {first - two[0]:.0f} s more")
        print(f"rbdo --help: {min(command(Path(folder), '--help')[0] for _ in range(5)):.2f} s")


PARTS = {
    "study": study,
    "synthesis": synthesis,
    "assembly": assembly,
    "opensees": opensees.main,
    "openturns": reliability.peers,
}


def main() -> None:
    warnings.simplefilter("ignore", AccuracyWarning)
    for name in sys.argv[1:] or PARTS:
        try:
            PARTS[name]()
        except ImportError as error:
            print(f"{name} is skipped: {error}")
        print(flush=True)


if __name__ == "__main__":
    main()
