import numpy as np
import pytest

from rbdo import InputError
from rbdo.io import read, read_spectra, read_spectrum

PERIODS = np.array([0.1, 0.5, 1.0, 4.0])
SA = np.array([0.75, 0.75, 0.375, 0.09375])


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize(
    ("name", "options", "factor"),
    [
        ("design_spectrum.csv", {}, 1),
        ("esm_spectrum.asc", {}, 1),
        ("openquake_uhs.csv", {"site": 1, "return_period": 475}, 1),
        ("openquake_uhs.csv", {"site": 1, "return_period": 2500}, 2),
        ("openquake_uhs.csv", {"site": "10.75,45.25", "probability": 0.1}, 0.5),
    ],
)
def test_each_format_gives_the_code_shape(samples, name, options, factor):
    spectrum = read_spectrum(samples / name, **options)
    assert spectrum([0, 0.3, 2.0]) == pytest.approx(factor * np.array([0.3, 0.75, 0.1875]))


@pytest.mark.parametrize(
    ("text", "options", "damping"),
    [
        (table("T,Sa", PERIODS, SA), {"unit": "g", "damping": 0.1}, 0.1),
        (table("Sa/g,T", SA, PERIODS), {}, 0.05),
        (table("Time period (s),2% damped PSA (m/s²)", PERIODS, 9.80665 * SA), {}, 0.02),
        (table("Damping ratio = 0.03; units: g\nPeriod,Sa", PERIODS, SA), {}, 0.03),
        (table("Frequency (Hz),Sa (g)", 1 / PERIODS, SA), {}, 0.05),
        (table("Period,Sd (m),PSV (m/s),PSA (g)", PERIODS, SA / 9, SA / 3, SA), {}, 0.05),
        (table("Period,95 years (g),475-year return period (g)", PERIODS, SA / 2, SA), {"return_period": 475}, 0.05),
        (table("T,10% in 50 yr,2% in 50 yr", PERIODS, SA / 2, SA), {"return_period": 2475, "unit": "g"}, 0.05),
        (table("T,Design (g),MCE (g)", PERIODS, SA / 1.5, SA), {"column": "mce"}, 0.05),
    ],
)
def test_plain_spectra_in_many_layouts(write, text, options, damping):
    spectrum = read_spectrum(write(text), **options)
    assert spectrum(PERIODS) == pytest.approx(SA)
    assert spectrum.damping == damping


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("T,Sa", PERIODS, SA), {}, "does not state its unit.*--unit g"),
        (table("T,Sa", PERIODS, 981 * SA), {"unit": "g"}, "check its unit"),
        (table("Period,Sd (m)", PERIODS, SA), {"unit": "g"}, "spectrum of displacement"),
        (table("T,Design (g),MCE (g)", PERIODS, SA, SA), {}, "could each be meant"),
        (table("T,Sa (g)", PERIODS, SA), {"return_period": 475}, "leave return_period out"),
        (table("T,Sa (g) 2% damping", PERIODS, SA), {"damping": 0.05}, "the file says 0.02"),
        (table("time,acc (g)", PERIODS, SA), {}, "holds a record"),
        ("lon,lat,0.1~PGA,0.1~SA(1.0)\n1.5,2.5,0.3,0.2", {"return_period": 475}, "how many years"),
    ],
)
def test_doubt_and_faults_are_refused_by_name(write, text, options, message):
    with pytest.raises(InputError, match=message):
        read_spectrum(write(text), **options)


def test_uniform_hazard_spectra_are_listed_and_never_chosen_for_the_user(samples):
    path = samples / "openquake_uhs.csv"
    assert [s.return_period for s in read_spectra(path)] == pytest.approx([474.561, 2474.92] * 2, rel=1e-5)
    for options, message in [
        ({}, "2 sites"),
        ({"site": 1}, "'475', '2475'"),
        ({"site": 1, "return_period": 500}, "475"),
    ]:
        with pytest.raises(InputError, match=message):
            read_spectrum(path, **options)


def test_a_bare_table_is_told_by_its_shape_or_asked_about(write):
    assert read(write("0 0.3\n0.2 0.8\n1 0.3\n"), unit="g")[0].range == (0, 1)
    falling = write(table("", PERIODS, SA))
    with pytest.raises(InputError, match="--kind"):
        read(falling, unit="g")
    assert read(falling, unit="g", kind="spectrum")[0].sa == pytest.approx(SA)
    with pytest.raises(InputError, match="dt does not apply to a response spectrum"):
        read(falling, unit="g", kind="spectrum", dt=0.01)
