"""A unit, a factor, a step or a column that a file states is understood or asked about, and never ignored."""

from pathlib import Path

import numpy as np
import pytest

from rbdo import AccuracyWarning, InputError
from rbdo.io import describe, read, read_hazard, read_hazard_curves, read_record, read_spectra, read_spectrum

pytestmark = pytest.mark.filterwarnings("error::rbdo.AccuracyWarning")

FAULTS = Path(__file__).parent / "faults"
G = 9.80665
LEVELS = np.array([0.05, 0.1, 0.2, 0.4, 0.8])
RATES = 1e-4 / LEVELS**2
TIMES = 0.01 * np.arange(203)
WAVE = 0.25 * np.sin(2 * np.pi * TIMES / 0.4)
PERIODS, SA = np.array([0.1, 0.5, 1.0, 4.0]), np.array([0.75, 0.75, 0.375, 0.09375])


def table(header, *columns):
    rows = zip(*columns, strict=True)
    return "\n".join([header, *(",".join(c if isinstance(c, str) else f"{c:.10g}" for c in row) for row in rows), ""])


def lines(cells, width):
    return "".join("".join(cells[k : k + width]) + "\n" for k in range(0, len(cells), width))


@pytest.mark.parametrize(
    ("name", "levels"),
    [
        ("hazard-tenths-of-g.csv", [0.261]),
        ("hazard-percent-of-g.csv", [0.031]),
        ("hazard-scaled-rates.csv", [0.312]),
        ("hazard-two-soils.csv", [0.359, 0.312]),
        ("hazard-wide-two-soils.csv", [0.423, 0.312]),
        ("hazard-italian.txt", [0.23, 0.261, 0.29]),
        ("hazard-usgs-2023.json", [0.312]),
        ("hazard-opensha.txt", [0.312, 0.312]),
    ],
)
def test_the_level_at_475_years(name, levels):
    assert [curve["im_475"] for curve in describe(FAULTS / name)["curves"]] == pytest.approx(levels, abs=6e-4)


@pytest.mark.parametrize(
    ("name", "options", "years", "level"),
    [
        ("hazard-two-soils.csv", {"site": "vs30 275"}, 475, 0.359),
        ("hazard-wide-two-soils.csv", {"site": "vs30 275"}, 475, 0.423),
        ("hazard-wide-two-soils.csv", {"site": 2}, 475, 0.312),
        ("hazard-italian.txt", {"statistic": "median"}, 475, 0.261),
        ("hazard-italian.txt", {"statistic": 0.84}, 475, 0.29),
        ("hazard-opensha.txt", {"im": "SA(1)"}, 475, 0.312),
        ("hazard-by-probability.csv", {"im": "PGA"}, 2475, 0.47),
        ("hazard-probabilities.csv", {"investigation_time": 50}, 475, 0.312),
    ],
)
def test_each_curve_can_be_chosen(name, options, years, level):
    assert read_hazard(FAULTS / name, **options).level(years) == pytest.approx(level, abs=6e-4)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("PGA (0.01 g),rate", 100 * LEVELS, RATES), {}),
        (table("PGA [10^-1 g],rate", 10 * LEVELS, RATES), {}),
        (table("PGA (g×10⁻²),rate", 100 * LEVELS, RATES), {}),
        (table("PGA in hundredths of g,rate", 100 * LEVELS, RATES), {}),
        (table("PGA (percent g),rate", 100 * LEVELS, RATES), {}),
        (table("PGA (milli-g),rate", 1000 * LEVELS, RATES), {}),
        (table("PGA (1e-2 m/s2),rate", 100 * G * LEVELS, RATES), {}),
        (table("Units: g/10\nPGA,rate", 10 * LEVELS, RATES), {}),
        (table("Levels in % of g\nPGA,rate", 100 * LEVELS, RATES), {}),
        (table("PGA,rate,unit", G * LEVELS, RATES, ["m/s2"] * 5), {}),
        (table("PGA (%g),rate", [f"{100 * level:g}%" for level in LEVELS], RATES), {}),
        (table("Annual rates down to 2 x 10^-4\nPGA,rate", LEVELS, RATES), {}),
        (table("PGA (rock),rate", LEVELS, RATES), {}),
        (table("PGA (%),rate", 100 * LEVELS, RATES), {"unit": "%g"}),
        (table("PGA,annual rate (1e-4)", LEVELS, 1e4 * RATES), {}),
        (table("PGA,rate × 10⁻³ /yr", LEVELS, 1e3 * RATES), {}),
        (table("PGA,rate per 1000 years", LEVELS, 1e3 * RATES), {}),
        (table("PGA,rate in 50 years", LEVELS, 50 * RATES), {"values": "rate"}),
        (table("PGA,annual probability (‰)", LEVELS, -1e3 * np.expm1(-RATES)), {}),
        (table("PGA,rate,remark", LEVELS, RATES, ["frequent"] * 2 + ["rare"] * 3), {}),
        (table("Periodo de retorno (años),PGA (g)", 1 / RATES, LEVELS), {}),
        (table("Fréquence annuelle de dépassement,PGA (g)", RATES, LEVELS), {}),
        (table("model,PGA,rate", "AAAAABBBBB", [*LEVELS * 1.1, *LEVELS], [*RATES] * 2), {"site": "model B"}),
        (table("kappa,PGA,rate", [3] * 5 + [4] * 5, [*LEVELS * 1.1, *LEVELS], [*RATES] * 2), {"site": "kappa 4"}),
        (table("Site class,PGA,rate", "CCCCCDDDDD", [*LEVELS] * 2, [*RATES, *RATES * 2]), {"site": 1}),
    ],
)
def test_a_hazard_tables_words_are_understood(write, text, options):
    assert read_hazard(write(text), **options).rate(LEVELS) == pytest.approx(RATES, rel=1e-8)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("PGA (%),rate", "'%', is not understood"),
        ("PGA (dm/s2),rate", "'dm/s2', is not understood"),
        ("PGA (g/5),rate", "is not understood"),
        ("Units: furlongs\nPGA,rate", "is not understood"),
        ("PGA (g x 10),rate", "the factor in"),
        ("PGA,rate x1000", "the factor in"),
        ("PGA,rate (10^3)", "the factor in"),
        ("Rates are multiplied by 1000\nPGA,rate", "a line above the table gives a factor"),
        ("Annual rates in units of 10^-3\nPGA,rate", "a line above the table gives a factor"),
        ("PGA/10 (g),rate", "the factor in"),
        ("PGA (decimos de g),rate", "is not understood"),
        ("PGA,1000*rate", "the factor in"),
        ("PGA,rate (E-03)", "the factor in"),
        ("PGA,rate per million years", "the factor in"),
        ("ln(PGA),rate", "logarithms"),
        ("PGA,rate per century", "counts in 'century'"),
    ],
)
def test_a_hazard_tables_words_are_asked_about(write, header, message):
    with pytest.raises(InputError, match=message):
        read_hazard(write(table(header, LEVELS, RATES)))


def test_an_implausible_hazard_warns(write):
    for text, message in [
        ((FAULTS / "hazard-probabilities.csv").read_text(), "level off below 1.*--investigation-time 50"),
        (table("PGA,rate", 10 * LEVELS, RATES), "2.18 g in 475 years"),
        (table("Sa(1.0),rate", LEVELS, 1000 * RATES), "10 times a year"),
    ]:
        with pytest.warns(AccuracyWarning, match=message):
            read_hazard_curves(write(text))


def test_the_spectra():
    assert describe(FAULTS / "spectrum-asce7-22.json")["sa_g"]["1.0"] == pytest.approx(0.6)
    assert describe(FAULTS / "spectrum-damping-in-heading.txt")["damping"] == 0.02
    assert describe(FAULTS / "spectrum-design-sd.csv")["sa_g"]["1.0"] == pytest.approx(0.4375)
    assert describe(FAULTS / "spectrum-two-columns.csv", column="2")["name"] == "mean (g)"
    assert read(FAULTS / "spectrum-two-columns.csv", column=2)[0].sa == pytest.approx([0.3, 0.7, 0.1])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("T,Sa (g) h=2%", PERIODS, SA), {}),
        (table("Damper 3, beta = 0.6\nT,Sa (g)", PERIODS, SA), {"damping": 0.02}),
        (table("T,Sa (g) xi=0.02", PERIODS, SA), {}),
        (table("Damping (%): 2\nT (ms),Sa (g/10)", 1000 * PERIODS, 10 * SA), {}),
        (table("2 percent damped; Sa in g\nT,Sa", PERIODS, SA), {}),
        (table("Sa (g) for each damping\nT,2%,5%", PERIODS, SA, SA / 2), {"damping": 0.02}),
        (table("damping,period,Sa (g)", [5] * 4 + [2] * 4, [*PERIODS] * 2, [*SA / 2, *SA]), {"damping": 0.02}),
        (table("soil,T,Sa (g)", "AAAACCCC", [*PERIODS] * 2, [*SA / 2, *SA]), {"site": "soil C", "damping": 0.02}),
    ],
)
def test_a_spectrums_words_are_understood(write, text, options):
    spectrum = read_spectrum(write(text), **options)
    assert (spectrum.damping, *spectrum(PERIODS)) == pytest.approx((0.02, *SA))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("Damping was set to 2 in 100\nT,Sa (g)", PERIODS, SA), "of damping.*is not understood"),
        (table("units: g\nT,Sa (dm/s2)", PERIODS, SA), "does not state its unit"),
        (table("Frequenz,Sa (g)", [0.0004, 0.001, 0.01, 0.03], SA), "periods run from 33.33 to 2500 s"),
        (table("scale factor = 0.1\nT,Sa (g)", PERIODS, SA), "may or may not be in its numbers"),
        (table("T,10*Sa (g)", PERIODS, SA), "the factor in"),
        (table("T,Sd", PERIODS, SA), r"head it 'Sd \(g\)'"),
    ],
)
def test_a_spectrums_words_are_asked_about(write, text, message):
    with pytest.raises(InputError, match=message):
        read_spectra(write(text))


@pytest.mark.parametrize(
    ("name", "options", "dt", "pga"),
    [
        ("record-wrapped-pairs.txt", {}, 0.01, 0.3),
        ("record-wrapped-pairs.txt", {"column": "2"}, 0.01, 0.3),
        ("record-resampled.txt", {}, 0.01, 0.3),
        ("record-rate-in-header.txt", {}, 0.005, 0.3),
        ("record-scale-factor.txt", {"scale": 0.001}, 0.01, 0.003),
        ("record-touching-numbers.txt", {}, 0.01, 0.3),
    ],
)
def test_the_records(name, options, dt, pga):
    found = describe(FAULTS / name, **options)
    assert (found["npts"], found["dt"], found["pga_g"]) == (400, dt, pytest.approx(pga, rel=2e-3))


PAIRS = [f"{t:8.2f}{a:12.8f}" for t, a in zip(TIMES, WAVE, strict=True)]
CELLS = [f"{a:12.8f}" for a in WAVE]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("fs = 100\nacc (g)", WAVE), {}),
        (table("#SampleRate(Hz): 100\n#Unit: g", WAVE), {}),
        (table("Sampling frequency 0.1 kHz; units: g", WAVE), {}),
        (table("Digitised at 100 samples per second\nacc (g)", WAVE), {}),
        (table("sampling rate: 0.01 s\nacc (g)", WAVE), {}),
        (table("dt = 1/100 s\nacc (g)", WAVE), {}),
        (table("Time increment: 10 milliseconds\nacc (g)", WAVE), {}),
        (table("Sampling rate 200 Hz, decimated to 100 Hz\nacc (g)", WAVE), {}),
        (table("dt = 0.01 s (original dt = 0.02 s)\nacc (g)", WAVE), {}),
        (table("dt = 0.005 s\ndt = 0.01 s\nacc (g)", WAVE), {"dt": 0.01}),
        (table("dt = 0.01\nMultiply the values by 0.001\nacc (g)", 1000 * WAVE), {}),
        (table("dt = 0.01\nTo be divided by 1000\nacc (g)", 1000 * WAVE), {}),
        (table("dt = 0.01\nunits: 0.001 g", 1000 * WAVE), {}),
        (table("dt = 0.01\nScale factor 1.8 already applied\nDamping factor 0.7\nacc (g)", WAVE), {}),
        (table("dt = 0.01\nscale factor = 1.0\nacc (g)", WAVE), {}),
        (table("dt = 0.01\nunits: g\nacc (x10^-3)", 1000 * WAVE), {}),
        (table("SF 1971, Richter scale: 6.6, delta = 25.3, RSN6.DT2\nGain: 32\nt,acc (g)", TIMES, WAVE), {}),
        (table("Peak 2.5x10^-1 g", WAVE), {"dt": 0.01, "unit": "g"}),
        (table("Grid 10 x 10 km", WAVE), {"dt": 0.01, "unit": "g"}),
        (table("t (s),acc (µm/s2)", TIMES, 1e6 * G * WAVE), {}),
        (table("t (s),acc (counts)", TIMES, 4e6 * WAVE), {"unit": "g", "scale": 2.5e-7}),
        (table("t,NS (g),t,EW (g)", TIMES, -WAVE, TIMES, WAVE), {"column": "EW"}),
        ("units: g\n" + lines(PAIRS, 3), {}),
        ("units: g\n" + lines([PAIRS[k + 29 * j] for k in range(29) for j in range(7)], 7), {}),
        (
            "units: g\n" + lines([f"{t:6.2f}" * (k % 7 == 0) + CELLS[k] for k, t in enumerate(TIMES)], 7),
            {"column": "all"},
        ),
        ("dt = 0.01\nunits: g\n" + lines(CELLS, 7), {}),
        ("dt = 0.01\nunits: g\n" + lines([f"{a:11.8f}" for a in WAVE], 8), {}),
    ],
)
def test_a_records_words_and_layout_are_understood(write, text, options):
    record = read_record(write(text), **options)
    assert record.dt == pytest.approx(0.01)
    assert record.acceleration == pytest.approx(G * WAVE, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ((FAULTS / "record-rate-in-header.txt").read_text(), {"dt": 0.01}, "the file says 0.005"),
        ((FAULTS / "record-scale-factor.txt").read_text(), {}, "'scale factor = 0.001'.*--scale 1"),
        (table("dt = 0.005 s\ndt = 0.01 s\nacc (g)", WAVE), {}, "'0.005 s', '0.01 s'"),
        (table("original dt = 0.005 s\nacc (g)", WAVE), {}, "does not state its time step"),
        (table("sampling rate: 200 Hz\nt,acc (g)", TIMES, WAVE), {}, "0.005"),
        (table("dt = 0.01\nValues multiplied by 10\nacc (g)", WAVE), {}, "--scale 1"),
        (table("units: g\nt,acc (counts)", TIMES, WAVE), {"unit": "g"}, "'counts'.*--scale 1"),
        (table("units: g\nt,acc (dm/s2)", TIMES, WAVE), {}, "does not state its unit"),
        (table("t,acc (g/5)", TIMES, WAVE), {"unit": "g"}, "--scale 1"),
        (table("dt = 0.01\nmultiply by 9.81 to get m/s2", WAVE), {}, "--scale 1"),
        (table("t,acc (g x 100)", TIMES, WAVE), {"unit": "g"}, "the factor in"),
        ("dt = 0.01\nunits: g\n" + lines(CELLS, 7), {"column": 2}, "run across each line"),
        ("units: g\n" + lines(PAIRS, 7), {"column": 4}, "pairs of time and acceleration"),
    ],
)
def test_a_records_words_and_layout_are_asked_about(write, text, options, message):
    with pytest.raises(InputError, match=message):
        read_record(write(text), **options)


def test_a_spectrum_that_says_it_was_scaled_is_read_as_it_is_with_a_warning(write):
    with pytest.warns(AccuracyWarning, match="in its numbers already"):
        assert read_spectrum(write(table("scale factor = 1.5\nT,Sa (g)", PERIODS, SA))).sa == pytest.approx(SA)


def test_an_implausible_record_warns(write):
    with pytest.warns(AccuracyWarning, match=r"constant offset of 0\.03\d* g"):
        read_record(FAULTS / "record-offset.txt")
    with pytest.warns(AccuracyWarning, match="peaks at 3 g"):
        read_record(write(table("t,acc (g)", TIMES, 12 * WAVE)))


@pytest.mark.parametrize(("rate", "style"), [(256, "{:g}"), (128, "{:.4e}"), (300, "{:.3f}")])
def test_times_printed_to_few_digits_give_the_true_step_but_hide_no_gap(write, rate, style):
    seconds = 200 if style == "{:g}" else 20
    rows = [f"{style.format(k / rate)} {0.1 * (-1) ** k}\n" for k in range(seconds * rate)]
    assert read_record(write("".join(rows)), unit="g").dt == 1 / rate
    with pytest.raises(InputError, match="missing rows"):
        read_record(write("".join(rows[:-500] + rows[-499:])), unit="g")
