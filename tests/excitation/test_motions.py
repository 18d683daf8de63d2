import numpy as np
import pytest
from scipy import integrate

from rbdo import InputError, ModelError
from rbdo.excitation import (
    Accelerogram,
    AminAngEnvelope,
    CloughPenzien,
    Eurocode8,
    ExponentialEnvelope,
    GroundMotion,
    IdaEnvelope,
    KanaiTajimi,
    NonSeparable,
    Seismological,
    TabulatedSpectrum,
    UserSpectrum,
    WhiteNoise,
    compatible_motion,
    mean_intensity,
    synthetic_records,
)
from rbdo.excitation._accelerogram import pseudo_accelerations

FIRM = CloughPenzien(omega_g=15, zeta_g=0.6, omega_f=1.5, zeta_f=0.6)
SITE = GroundMotion(FIRM, ExponentialEnvelope(b1=0.1, b2=0.3), duration=20, cutoff=150)
SOIL_B = Eurocode8(ag=0.2, soil="B")


def test_envelopes():
    t = np.linspace(0, 60, 60_001)
    assert ExponentialEnvelope(b1=0.1, b2=0.3)(t).max() == pytest.approx(1)
    assert AminAngEnvelope(t1=2, t2=8, c=0.18)([1, 5, 18]) == pytest.approx([0.25, 1, np.exp(-1.8)])
    assert IdaEnvelope(c=0.8, b=0.4)(t).max() == pytest.approx(2 * 0.8 / (0.4 * np.e))


def test_the_mean_peak_of_the_reference_site():
    found = mean_intensity(SITE)
    assert found.mean == pytest.approx(2.856, abs=3 * found.stderr)
    assert found.stderr < 0.002 * found.mean


def test_mean_spectral_acceleration_is_that_of_the_records():
    t, records = synthetic_records(SITE, 128, rng=3, dt=0.002)
    expected = np.mean([Accelerogram(t[1], record).psa(0.5) for record in records])
    assert mean_intensity(SITE, 0.5, samples=128, rng=3).mean == pytest.approx(expected, rel=2e-3)


def test_a_record_is_the_same_at_any_step_and_count():
    (_, coarse), (_, fine) = synthetic_records(SITE, 3, rng=5, dt=0.01), synthetic_records(SITE, 70, rng=5, dt=0.0025)
    assert coarse == pytest.approx(fine[:3, ::4], abs=1e-4)


def test_records_have_the_autocorrelation_of_their_spectrum():
    t, records = synthetic_records(GroundMotion(FIRM, duration=10, cutoff=80), 1000, rng=1, dt=0.01)
    for lag in (0, 5, 20):
        exact = 2 * integrate.quad(FIRM, 0, 80, weight="cos", wvar=t[lag])[0]
        assert np.mean(records[:, lag : lag + 900] * records[:, :900]) == pytest.approx(exact, abs=1.0)
    assert abs(np.corrcoef(records[:, 0], records[:, -1])[0, 1]) < 0.1


def test_seismological_check_values():
    model = Seismological(magnitude=6.5, distance=30)
    motion = model.motion()
    assert model.fourier_amplitude(1.0) == pytest.approx(27.6494, rel=1e-5)
    assert np.trapezoid(motion.envelope(motion.times) ** 2, motion.times) == pytest.approx(4.6337, rel=1e-4)


@pytest.mark.parametrize(
    ("magnitude", "distance", "pga"), [(5.5, 30, 0.090), (6.5, 30, 0.198), (7.5, 30, 0.376), (8, 15, 0.853)]
)
def test_seismological_mean_peaks(magnitude, distance, pga):
    motion = Seismological(magnitude=magnitude, distance=distance).motion()
    assert mean_intensity(motion, samples=512).mean == pytest.approx(pga, rel=0.025)


def test_eurocode_branches():
    assert SOIL_B([0, 0.075, 0.3, 1.0, 4.0]) == pytest.approx([0.24, 0.42, 0.6, 0.3, 0.6 * 0.5 * 2 / 16])
    assert Eurocode8(ag=0.1, soil="d", type=2, damping=0.1)(0.6) == pytest.approx(0.18 * 2.5 * (10 / 15) ** 0.5 / 2)
    assert Eurocode8(ag=0.1, soil="A", damping=0.5)(0.3) == pytest.approx(0.25 * 0.55)


def test_the_compatible_spectrum_has_the_reference_values():
    spectrum = compatible_motion(SOIL_B, duration=30, correct=False).spectrum
    one_sided = [0.0025081, 0.0103347, 0.0169131, 0.0108875, 0.00447175]
    assert 2 * spectrum([2.05, 5.05, 10.05, 20.05, 40.05]) == pytest.approx(one_sided, rel=0.001)


TABLE = TabulatedSpectrum(np.array([0, 0.1, 0.2, 0.5, 1, 2, 3]), np.array([0.3, 0.62, 0.7, 0.45, 0.22, 0.09, 0.05]))


@pytest.mark.parametrize(
    ("target", "options"),
    [(SOIL_B, {"duration": 30}), (TABLE, {"duration": 20, "envelope": AminAngEnvelope(t1=2, t2=12, c=0.3)})],
)
def test_corrected_records_have_the_target_spectrum(target, options):
    motion = compatible_motion(target, **options)
    periods = np.geomspace(0.1, min(4, target.range[1]), 23)
    t, records = synthetic_records(motion, 4000, rng=77)
    median = np.median(pseudo_accelerations(records, t[1], periods), axis=0) / 9.80665
    assert median == pytest.approx(target(periods), rel=0.03)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: KanaiTajimi(omega_g=-1, zeta_g=0.5), "omega_g must be above 0"),
        (lambda: NonSeparable(b=float("nan")), "b must be a finite number"),
        (lambda: ExponentialEnvelope(b1=0.3, b2=0.1), "b2 must be above 0.3"),
        (lambda: Seismological(magnitude=65, distance=30), "magnitude must be at most"),
        (lambda: Eurocode8(ag=0.2, soil="F"), "soil cannot be 'F'"),
        (lambda: GroundMotion(lambda w, t: w, duration=5, cutoff=50), "UserSpectrum"),
        (lambda: GroundMotion(UserSpectrum(lambda w, t: 3 - t), duration=5, cutoff=50), r"not negative.*t = 3\.0"),
        (lambda: GroundMotion(UserSpectrum(lambda w, t: w * np.nan), duration=5, cutoff=50), "it is nan"),
        (lambda: GroundMotion(UserSpectrum(lambda w, t: 0 * w), duration=5, cutoff=50), "no power"),
    ],
)
def test_bad_input_names_its_cause(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_a_failing_spectrum_function_is_a_model_error():
    with pytest.raises(ModelError, match="ZeroDivisionError"):
        GroundMotion(UserSpectrum(lambda w, t: 1 / 0), duration=5, cutoff=50)


def test_plots_draw_the_spectrum_the_envelope_and_the_strength():
    from matplotlib.figure import Figure

    envelope = ExponentialEnvelope(b1=0.1, b2=0.3)
    motion = GroundMotion(WhiteNoise(s0=0.02), envelope, duration=20, cutoff=100)
    tops = [each.plot(Figure().subplots()).lines[0].get_ydata().max() for each in (motion.spectrum, envelope, motion)]
    assert tops == pytest.approx([0.02, 1, 2 / 9.80665], rel=1e-3)
