import pytest

from rbdo import InputError
from rbdo.excitation._target import TabulatedSpectrum


def test_the_corners_of_a_code_spectrum_give_all_its_branches():
    spectrum = TabulatedSpectrum([4, 2, 0.5, 0.15, 0], [0.0625, 0.25, 1, 1, 0.4])
    assert spectrum([0, 0.05, 0.3, 0.8, 3]) == pytest.approx([0.4, 0.6, 1, 0.5 / 0.8, 1 / 9])
    assert spectrum(4).shape == ()
    assert spectrum.to_frame().to_numpy()[0].tolist() == [0, 0.4]
    assert spectrum.plot().lines[0].get_ydata().max() == pytest.approx(1)


@pytest.mark.parametrize("period", [0.05, 1.01])
def test_nothing_is_extrapolated(period):
    with pytest.raises(InputError, match=r"runs from 0\.1 to 1 s"):
        TabulatedSpectrum([0.1, 1], [1, 0.5])(period)


@pytest.mark.parametrize(
    ("periods", "sa", "message"),
    [
        ([1, 1], [1, 2], "must rise"),
        ([0, 1], [1, 0], "above 0"),
        ([0, 1], [1, 2, 3], "2 values"),
        ([1], [1], "least 2"),
    ],
)
def test_bad_tables_are_refused(periods, sa, message):
    with pytest.raises(InputError, match=message):
        TabulatedSpectrum(periods, sa)
