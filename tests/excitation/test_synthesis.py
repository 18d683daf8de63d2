import numpy as np
import pytest
from scipy import fft, stats

from rbdo.excitation import GroundMotion, WhiteNoise
from rbdo.excitation._fourier import sum_series
from rbdo.excitation._synthesis import Synthesizer
from rbdo.lanes import WIDE


@pytest.mark.parametrize("size", [250, 480, 3000])
def test_the_transform_is_scipys(size):
    rng = np.random.default_rng(size)
    coefficients, in_frequency, in_time = (
        rng.normal(size=shape).astype(np.float32) for shape in ((size // 3, 2, WIDE), (2, size // 3), (2, size - 7))
    )
    series = fft.irfft(
        in_frequency[..., None] * (coefficients[:, 0] + 1j * coefficients[:, 1]), size, axis=1, norm="forward"
    )
    exact = np.sum(in_time[..., None] * series[:, : size - 7], axis=0)
    assert np.abs(sum_series(coefficients, in_frequency, in_time, size) - exact).max() < 1e-5 * np.abs(exact).max()


def test_the_variables_of_records_are_independent_standard_normals():
    synthesizer = Synthesizer(GroundMotion(WhiteNoise(), duration=20, cutoff=100), 2000)
    u = np.vstack([synthesizer.normals(7, block) for block in range(16)]).astype(float)
    assert stats.kstest(u.ravel(), "norm").pvalue > 0.01
    assert np.mean(np.abs(u) > 3.5) == pytest.approx(2 * stats.norm.sf(3.5), rel=0.15)
    for values in (u, u.T, u**2):
        correlations = np.corrcoef(values)[np.triu_indices(len(values), 1)]
        assert np.abs(correlations).max() < 0.3
        assert correlations.std() == pytest.approx(1 / np.sqrt(values.shape[1]), rel=0.01)
