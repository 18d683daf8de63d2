import math

import numpy as np
import pytest

from rbdo import InputError
from rbdo.risk._hazard import HazardCurve, measure_name


def test_a_table_of_a_power_law_is_exact_between_its_points():
    law = HazardCurve.power_law(2e-4, 2.5)
    table = HazardCurve([2.0, 0.3, 0.05], law.rate([2.0, 0.3, 0.05]), "pga")
    levels = np.array([[0.05, 0.11], [0.9, 2.0]])
    assert table.rate(levels) == pytest.approx(2e-4 * levels**-2.5)
    assert table.level(475) == pytest.approx(0.095**0.4) == law.level(475)
    assert (table.range, table.im, table.period) == ((0.05, 2.0), "PGA", 0.0)
    assert (law.range, law.rate(100.0)) == ((0, math.inf), pytest.approx(2e-9))


def test_nothing_is_extrapolated():
    curve = HazardCurve([0.01, 0.1, 1.0, 2.0], [math.inf, 1e-2, 1e-4, 0.0])
    assert [curve.level(years) for years in (99, 100, 10_000, 10_001)] == [None, pytest.approx(0.1), 1.0, None]
    for level in (0.09, 1.1):
        with pytest.raises(InputError, match=r"runs from 0\.1 to 1 g"):
            curve.rate([0.5, level])


def test_a_curve_without_hazard_has_no_level_and_no_range():
    curve = HazardCurve([0.1, 0.2], [0.0, 0.0])
    assert curve.level(475) is None
    with pytest.raises(InputError, match="no usable point"):
        curve.rate(0.1)


def test_a_slight_rise_is_held_flat():
    curve = HazardCurve([0.1, 0.2, 0.21, 0.4], [1e-2, 1e-3, 1.1e-3, 1e-4])
    assert np.all(np.diff(curve.rate(np.linspace(0.1, 0.4, 500))) <= 0)
    assert curve.rate(0.21) == pytest.approx(1e-3)
    assert curve.level(1000) == pytest.approx(0.2)
    assert curve.rate(curve.level(3000)) == pytest.approx(1 / 3000)


@pytest.mark.parametrize(
    ("levels", "rates", "message"),
    [
        ([0.1, 0.2, 0.3], [1e-2, 1e-4, 1e-3], r"from 0\.0001 at 0\.2 g to 0\.001 at 0\.3 g"),
        ([0.1, 0.2, 0.3], [1e-2, 0, 1e-3], "must fall"),
        ([0.1, 0.1], [1e-2, 1e-3], "comes twice"),
        ([0.1, 0.2], [1e-2, math.nan], "rates must be numbers"),
        ([-0.1, 0.2], [1e-2, 1e-3], "levels must be numbers"),
        ([0.1, 0.2], [1e-2], "one length"),
    ],
)
def test_bad_tables_are_refused(levels, rates, message):
    with pytest.raises(InputError, match=message):
        HazardCurve(levels, rates)


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("PGA", ["pga", " Pga ", "SA(0)"]),
        ("SA(1.0)", ["sa1p0", "Sa(1)", "SA(1.00)", "Sa(T = 1 s)", "PSA 1.0s", "sa_1_0", "SA(1,0)"]),
        ("SA(0.075)", ["SA0P075", "sa(.075)"]),
        ("PGV", ["pgv"]),
    ],
)
def test_measures_have_one_name(name, spellings):
    assert set(map(measure_name, spellings)) == {name}


def test_frame_and_plot_show_the_points():
    curve = HazardCurve([0.1, 1.0], [1e-2, 1e-4], "SA(0.5)")
    ax = curve.plot()
    assert (ax.get_xlabel(), ax.get_yscale(), curve.period) == ("SA(0.5) (g)", "log", 0.5)
    assert ax.lines[0].get_xydata().tolist() == curve.to_frame().to_numpy().tolist() == [[0.1, 1e-2], [1.0, 1e-4]]
