"""Ground motions: spectra, envelopes, seismological and code models, and synthetic and recorded accelerograms."""

from rbdo.excitation._accelerogram import Accelerogram
from rbdo.excitation._asce7 import Asce7
from rbdo.excitation._compatible import CompatibleSpectrum, Target, compatible_motion, spectral_acceleration
from rbdo.excitation._envelopes import AminAngEnvelope, Envelope, ExponentialEnvelope, IdaEnvelope
from rbdo.excitation._eurocode import Eurocode8
from rbdo.excitation._intensity import Intensity, mean_intensity, response_spectra
from rbdo.excitation._motion import GroundMotion
from rbdo.excitation._record_suite import RecordSuite
from rbdo.excitation._seismological import Seismological
from rbdo.excitation._site_motion import SiteMotion
from rbdo.excitation._spectra import CloughPenzien, KanaiTajimi, NonSeparable, Spectrum, UserSpectrum, WhiteNoise
from rbdo.excitation._spectral_hazard import SpectralHazard
from rbdo.excitation._suite import SMOOTH, Batch, Suite, as_suite, weighted
from rbdo.excitation._synthesis import MAX_SAMPLES, MAX_STEPS, Synthesizer, root_seed, synthetic_records
from rbdo.excitation._target import TabulatedSpectrum

__all__ = [
    "MAX_SAMPLES",
    "MAX_STEPS",
    "SMOOTH",
    "Accelerogram",
    "AminAngEnvelope",
    "Asce7",
    "Batch",
    "CloughPenzien",
    "CompatibleSpectrum",
    "Envelope",
    "Eurocode8",
    "ExponentialEnvelope",
    "GroundMotion",
    "IdaEnvelope",
    "Intensity",
    "KanaiTajimi",
    "NonSeparable",
    "RecordSuite",
    "Seismological",
    "SiteMotion",
    "SpectralHazard",
    "Spectrum",
    "Suite",
    "Synthesizer",
    "TabulatedSpectrum",
    "Target",
    "UserSpectrum",
    "WhiteNoise",
    "as_suite",
    "compatible_motion",
    "mean_intensity",
    "response_spectra",
    "root_seed",
    "spectral_acceleration",
    "synthetic_records",
    "weighted",
]
