import numpy as np
import pytest

from rbdo import InputError
from rbdo.io import read, read_record

G = 9.80665
TIMES = 0.01 * np.arange(23)
SINE = 0.25 * np.sin(2 * np.pi * TIMES / 0.2)


def table(header, *columns):
    return "\n".join([header, *(" ".join(f"{value:.9f}" for value in row) for row in zip(*columns, strict=True)), ""])


def wrapped(values, width):
    return "".join(f"{value:12.8f}" + "\n" * (i % width == width - 1) for i, value in enumerate(values))


def assert_is_the_sine(record):
    assert record.dt == pytest.approx(0.01, rel=1e-12)
    assert record.acceleration == pytest.approx(G * SINE, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("peer.at2", {}),
        ("peer.at2", {"dt": 0.01, "unit": "G"}),
        ("peer_old.at2", {}),
        ("esm.asc", {"unit": "gal"}),
        ("time_acceleration.csv", {}),
        ("eqsig.txt", {"unit": "g"}),
        ("one_column.txt", {"dt": 0.01, "unit": "g"}),
    ],
)
def test_each_format_gives_the_sine(samples, name, options):
    assert_is_the_sine(read_record(samples / name, **options))
    assert_is_the_sine(read(samples / name, **options))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("t (s) a (in/s/s)", TIMES + 5, SINE * G / 0.0254), {}),
        (table("t,acc (x10^-3 g)", TIMES, 1000 * SINE), {}),
        (table("time_ms accel_mg", 1000 * TIMES, 1000 * SINE), {}),
        (table("Time[s] Vel[cm/s] Acc[cm/s2] Disp[cm]", TIMES, -SINE, 100 * G * SINE, -SINE), {}),
        (table("Time NS(g) EW(g)", TIMES, -SINE, SINE), {"column": "ew"}),
        (table("", TIMES, -SINE, SINE), {"column": 3, "unit": "g"}),
        (table("", SINE, TIMES), {"unit": "g"}),
        (table("", range(1, 24), SINE), {"dt": 0.01, "unit": "g"}),
        (table("Scaled to PGA = 0.25 g\ndt = 0.01 s, units: m/s^2", G * SINE), {}),
        (table("NPTS= 23, DT= .01 SEC", TIMES, SINE), {"unit": "g"}),
        (table("Acceleration (g)", SINE).replace(".", ","), {"dt": 0.01}),
        (wrapped(SINE, 5), {"dt": 0.01, "unit": "g"}),
        (wrapped(SINE, 23), {"dt": 0.01, "unit": "g"}),
        ("The units are (g)\nNPTS= 23, DT= .01000 SEC\n" + wrapped([*SINE, 0], 8) + "*** End ***\n", {}),
    ],
)
def test_plain_records_in_many_layouts(write, text, options):
    assert_is_the_sine(read_record(write(text), **options))


def test_times_rounded_in_print_give_the_true_step(write):
    times = np.arange(2561) / 256
    assert read_record(write(table("t a(g)", times.round(3), np.sin(2 * np.pi * times)))).dt == 1 / 256


def test_full_lines_may_be_components_or_one_series(write):
    path = write(wrapped(SINE[:20], 5))
    with pytest.raises(InputError, match='column = "all"'):
        read_record(path, dt=0.01, unit="g")
    assert read_record(path, dt=0.01, unit="g", column="all").acceleration == pytest.approx(G * SINE[:20], abs=1e-6)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("", SINE), {}, "(?s)time step or its unit.*--dt 0.01.*--unit g"),
        (table("X Y", TIMES, SINE), {}, "does not state its unit"),
        (table("Scaled to 0.25 g", G * SINE), {"dt": 0.01}, "does not state its unit"),
        (table("G Street station\nPGA: 0.25 g", G * SINE), {"dt": 0.01}, "does not state its unit"),
        (table("t a(g)", TIMES, SINE), {"dt": 0.02}, "dt is 0.02, but the file says 0.01"),
        (table("t a(g)", TIMES, SINE), {"unit": "m/s2"}, "the file says 'g'"),
        (table("t a", TIMES, SINE), {"unit": "cm/s"}, "unit cannot be 'cm/s'"),
        (table("t a", TIMES, 981 * SINE), {"unit": "g"}, "peaks at 245 g"),
        (table("t a(g)", 1000 * TIMES, SINE), {}, "10 s is too long"),
        (table("t a(g)", np.delete(TIMES, 9), SINE[1:]), {}, "line 11: the time goes from 0.08 to 0.1"),
        (table("", np.sort([*TIMES[:-1], 0.05]), SINE), {"unit": "g"}, "from 0.05 to 0.05"),
        (table("t a(g)", TIMES**1.2, SINE), {}, "even step"),
        (table("Time Velocity", TIMES, SINE), {"unit": "g"}, "holds velocity"),
        (table("t (s) u (cm)", TIMES, SINE), {"unit": "g"}, "holds displacement"),
        (table("Time NS(g) EW(g)", TIMES, SINE, SINE), {}, "could each be meant"),
        (table("", TIMES), {"dt": 0.01, "unit": "g"}, "accelerations is missing"),
        (table("name\n30 0.01", SINE), {"unit": "g"}, "announces 30 samples, but the file holds 23"),
        (table("", [*SINE, np.nan]), {"dt": 0.01, "unit": "g"}, "line 25: 'nan' is not a number"),
        ("Scale Factor 7845(gal)/8223790\n" + wrapped(SINE, 8), {"dt": 0.01, "unit": "gal"}, "raw counts"),
    ],
)
def test_doubt_and_faults_are_refused_by_name(write, text, options, message):
    with pytest.raises(InputError, match=message):
        read_record(write(text), **options)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("peer.at2", "ACCELERATION TIME SERIES IN UNITS OF G", "VELOCITY TIME SERIES IN UNITS OF CM/S", "velocity"),
        ("peer_old.at2", "ACCELERATION TIME HISTORY IN UNITS OF G", "DISPLACEMENT TIME HISTORY", "displacement"),
        ("peer.at2", "NPTS=     23", "NPTS=     22", "announces 22 samples, but the file holds 23"),
        ("esm.asc", "DATA_TYPE: ACCELERATION", "DATA_TYPE: VELOCITY", "holds velocity"),
        ("esm.asc", "cm/s^2", "counts", "not a unit of acceleration"),
        ("esm_spectrum.asc", "", "", "holds a response spectrum, not a record"),
        ("openquake_curves.csv", "", "", "holds hazard curves, not a record"),
    ],
)
def test_other_quantities_are_not_taken_for_acceleration(samples, write, name, old, new, message):
    with pytest.raises(InputError, match=message):
        read_record(write((samples / name).read_text("utf-8").replace(old, new)))


@pytest.mark.parametrize("name", ["peer.at2", "peer_old.at2", "esm.asc", "eqsig.txt"])
def test_a_file_that_counts_its_samples_is_never_read_short(samples, write, name):
    data = (samples / name).read_bytes()
    options = {"unit": "g"} if name == "eqsig.txt" else {}
    read_whole = 0
    for end in range(len(data) + 1):
        try:
            record = read_record(write(data[:end]), **options)
        except InputError:
            continue
        read_whole += 1
        assert record.acceleration[:-1] == pytest.approx(G * SINE[:-1], abs=1e-5)
        assert abs(record.acceleration[-1]) <= G * abs(SINE[-1]) * 1.001
    assert read_whole
