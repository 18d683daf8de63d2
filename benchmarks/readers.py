"""Time and memory of the readers against the size of the file, and the speed of response spectra.

python benchmarks/readers.py
"""

import gzip
import io
import tempfile
import time
import tracemalloc
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from rbdo import InputError
from rbdo.excitation._accelerogram import pseudo_accelerations
from rbdo.io import describe, read


def peer(count: int) -> str:
    rows = np.random.default_rng(0).normal(0, 0.1, (count // 5, 5))
    head = f"Noise\nACCELERATION TIME SERIES IN UNITS OF G\nNPTS= {count}, DT= .005 SEC\n"
    return head + "".join("".join(f"{a:15.7E}" for a in row) + "\n" for row in rows)


def columns(count: int) -> str:
    samples = np.random.default_rng(0).normal(0, 0.1, count // 2)
    return "Time (s),Acceleration (g)\n" + "".join(f"{0.005 * i:.3f},{a:.6f}\n" for i, a in enumerate(samples))


def openquake(count: int) -> str:
    levels = np.geomspace(0.02, 2, 48)
    head = "# mean, investigation_time=1.0, imt='PGA'\nlon,lat," + ",".join(f"poe-{x:.7f}" for x in levels)
    curve = ",".join(f"{p:.6E}" for p in 1e-4 / levels**2)
    return head + "".join(f"\n{i / 1000:.5f},45.00000,{curve}" for i in range(count // 50)) + "\n"


def csmip(count: int) -> str:
    rows = np.random.default_rng(0).normal(0, 50, (count // 8, 8))
    head = f"Chan  1:  90 Deg\n{count} points of accel data equally spaced at .005 sec, in cm/sec2. (8f10.5)\n"
    return head + "".join("".join(f"{a:10.5f}" for a in row) + "\n" for row in rows)


def nrml(count: int) -> str:
    levels = np.geomspace(0.02, 2, 48)
    poes = " ".join(f"{p:.6E}" for p in 1e-4 / levels**2)
    site = "<hazardCurve><Point><pos>{:.5f} 45.0</pos></Point><poEs>{}</poEs></hazardCurve>\n"
    head = f'<nrml><hazardCurves IMT="PGA" investigationTime="1.0"><IMLs>{" ".join(map(str, levels))}</IMLs>\n'
    return head + "".join(site.format(i / 1000, poes) for i in range(count // 50)) + "</hazardCurves></nrml>\n"


def past_the_limits() -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        with archive.open("record.txt", "w") as member:
            for _ in range(600):
                member.write(b"0\n" * 500_000)
        archive.writestr("README.txt", "600 MB of zeros")
    yield "a zip of 600 MB", packed.getvalue()
    yield "a gzip of 600 MB", gzip.compress(b"0\n" * 500_000) * 600
    yield "XML of 40 MB", b"<nrml><hazardCurves>" + b"<a/>" * 10_000_000 + b"</hazardCurves></nrml>"


def refuse(path: Path) -> None:
    try:
        describe(path)
    except InputError as error:
        if "limit" in str(error):
            return
    raise SystemExit(f"{path.name} was not refused for its size")


def seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def megabytes(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    print(f"{'format':10} {'numbers':>9} {'file MB':>8} {'CPU s':>7} {'peak MB':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        for write in (peer, csmip, columns, openquake, nrml):
            path.write_text(write(1000))
            read(path)
            for count in (100_000, 1_000_000):
                size, job = path.write_text(write(count)) / 1e6, partial(read, path)
                print(f"{write.__name__:10} {count:9} {size:8.1f} {seconds(job):7.2f} {megabytes(job):8.0f}")
        for name, data in past_the_limits():
            path.write_bytes(data)
            print(f"Refusing {name}: {seconds(partial(refuse, path)):.2f} CPU s")
    records = np.random.default_rng(0).normal(size=(1000, 4000))
    spectra = partial(pseudo_accelerations, dt=0.005, periods=np.geomspace(0.02, 5, 100))
    spectra(records[:1])
    print(f"Spectra of 1000 records of 4000 samples at 100 periods: {seconds(partial(spectra, records)):.2f} CPU s")


if __name__ == "__main__":
    main()
