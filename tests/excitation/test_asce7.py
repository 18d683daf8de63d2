import numpy as np
import pytest

from rbdo import InputError
from rbdo.assessment import stochastic_ida
from rbdo.excitation import Asce7, TabulatedSpectrum, compatible_motion
from rbdo.structures import ShearBuilding

CODE = Asce7(sds=1.2, sd1=0.6, tl=4.0)


def test_each_branch():
    assert CODE([0, 0.05, 0.1, 0.5, 2, 4, 8]) == pytest.approx([0.48, 0.84, 1.2, 1.2, 0.3, 0.15, 0.0375])
    assert Asce7(sds=1.2, sd1=0.6)(8.0) == pytest.approx(0.075)


def test_other_damping_follows_the_coefficients_of_asce_7():
    """Table 17.5-1 of ASCE 7-16 rounds them to 0.8 at 2%, 1.2 at 10% and 1.5 at 20%."""
    for damping, coefficient in [(0.02, 0.8), (0.1, 1.2), (0.2, 1.5)]:
        damped = Asce7(sds=1.2, sd1=0.6, damping=damping)
        assert CODE([0, 1.0]) / damped([0, 1.0]) == pytest.approx([1, coefficient], abs=0.05)


def test_its_motion_is_that_of_the_same_spectrum_as_a_table():
    periods = np.array([0, 0.1, 0.5, 4, 10])
    table = TabulatedSpectrum(periods, np.array([0.48, 1.2, 1.2, 0.15, 0.024]))
    ours, theirs = (compatible_motion(target, duration=20, correct=False).spectrum for target in (CODE, table))
    assert ours.values == pytest.approx(theirs.values)


def test_stochastic_ida_scales_it():
    storey = ShearBuilding([1e3], [4e3 * np.pi**2], dampers=0.2e3 * np.pi)
    found = stochastic_ida(storey, CODE, [0.5, 1], [0.2])
    assert found.intensities == pytest.approx([0.3, 0.6], rel=0.03)


@pytest.mark.parametrize(("options", "message"), [({"sds": 0}, "sds"), ({"tl": 0.2}, "tl must be at least")])
def test_impossible_values_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Asce7(**{"sds": 1.2, "sd1": 0.6, **options})
