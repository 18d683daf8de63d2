from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def samples():
    """Small files of our own in each format.

    Hazard is k / level² with k = 1e-4 (first site or measure) or 4e-4; records are samples, 0.01 s apart, of a
    0.25 g sine of period 0.2 s; spectra are 0.3, 0.75, 0.75, 0.375 and 0.09375 g at 0, 0.1, 0.5, 1 and 4 s.
    """
    return Path(__file__).parent / "samples"


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Saves text or bytes under a name that says nothing about them."""
    path = tmp_path_factory.mktemp("io") / "data"

    def save(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
