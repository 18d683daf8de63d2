"""The time that `rbdo check` expects for each bundled study, beside the time that the study then takes.

python benchmarks/expected_time.py [NAME ...]

Both are CPU seconds on one worker, with the kernels compiled, and without the start of Python and the report.
"""

import sys
import time
import warnings
from types import SimpleNamespace

import studies
from rbdo.extending import Pool
from studies import _preview
from studies._context import Context
from studies._examples import examples


def main() -> None:
    warnings.simplefilter("ignore")
    _preview.time = SimpleNamespace(perf_counter=time.process_time)  # so that a busy machine does not matter
    print(f"{'study':22} {'expected s':>10} {'taken s':>8} {'ratio':>6}")
    for name in sys.argv[1:] or examples():
        study = studies.load(name)
        if expected := studies.check(study, workers=1)["expected_seconds"]:
            for _ in range(2):  # the first run compiles
                start = time.process_time()
                study.run(Context(seed=study.seed, pool=Pool(1)))
                taken = time.process_time() - start
            print(f"{name:22} {expected:10.1f} {taken:8.1f} {expected / taken:6.2f}", flush=True)


if __name__ == "__main__":
    main()
