import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from pydantic import ValidationError

from rbdo import AccuracyWarning, InputError
from rbdo.excitation import SiteMotion
from studies._blocks import DataTable, Plot
from studies._run_folder._output import plain
from studies._schema import Source
from studies._tables._files import HazardTable
from studies._tables._ground_motion import GroundMotionTable
from studies._tables._site import build_motion, build_site, site_blocks, site_results

SAMPLES = Path(__file__).parents[1] / "io" / "samples"
SITE = {"spectrum": {"model": "site"}}
SHAPE = {"duration": 10.0, "cutoff": 100.0, "spectrum": {"model": "kanai-tajimi", "omega_g": 8.0, "zeta_g": 0.6}}
ALL = {"file": "curve-*.csv"}


@pytest.fixture
def tables(tmp_path):
    """Loads the two tables beside one OpenQuake file for each of three measures, one of another site, and records."""
    levels = np.geomspace(0.01, 4, 14)
    files = [("curve-0", "PGA", 0.3, 10.5), ("curve-1", "SA(0.2)", 0.7, 10.5), ("curve-2", "SA(1.0)", 0.2, 10.5)]
    for name, im, at_475, lon in [*files, ("far", "SA(2.0)", 0.1, 11.5)]:
        x = np.log(levels / at_475)
        chances = -np.expm1(-np.exp(-2 * x - 0.2 * x**2) / 475)
        (tmp_path / f"{name}.csv").write_text(
            f"#,,,\"kind='mean', investigation_time=1.0, imt='{im}'\"\n"
            f"lon,lat,depth,{','.join(f'poe-{level:.5f}' for level in levels)}\n"
            f"{lon},45.0,0.0,{','.join(f'{p:.6E}' for p in chances)}\n"
        )
    (tmp_path / "records").mkdir()
    for name in ("peer.at2", "esm.asc"):
        shutil.copy(SAMPLES / name, tmp_path / "records")

    def load(motion, hazard=ALL):
        load.source = Source(folder=tmp_path)
        pairs = (GroundMotionTable, motion), (HazardTable, hazard)
        return [None if data is None else table.model_validate(data, context=load.source) for table, data in pairs]

    return load


@pytest.mark.parametrize(
    "file",
    [
        "curve-*.csv",
        ["curve-2.csv", "curve-0.csv", "curve-1.csv"],
        {"PGA": "curve-0.csv", "SA(0.2)": "curve-1.csv", "SA(1)": "curve-2.csv"},
    ],
)
def test_the_hazard_alone_makes_a_site(tables, file):
    site = build_site(*tables(None, {"file": file}), 1, quick=True)
    assert isinstance(site.motion, SiteMotion) and site.motion.hazard.periods.tolist() == [0, 0.2, 1]
    assert (site.hazard.im, site.motion.duration, len(tables.source.files)) == ("SA(1.0)", 25, 3)
    assert site.hazard.rate(site.im_range) == pytest.approx([0.1, 4e-6])


def test_the_keys_of_the_sites_motion(tables):
    hazard = {"file": ["curve-0.csv", "curve-2.csv"], "im": "pga", "im_range": [0.05, 2]}
    site = build_site(*tables(SITE | {"duration": 40.0}, hazard), 1)
    assert (site.motion.period, site.motion.duration, site.im_range, site.intensity.mean) == (0, 40, (0.05, 2), 1)


@pytest.mark.parametrize("records", ["records", "records/*", ["records/peer.at2", "records/esm.asc"]])
def test_records_are_registered_and_scaled(tables, records):
    site = build_site(*tables({"records": records}, ALL | {"im": "SA(0.2)"}), 1)
    assert site.motion.intensities(0.2) == pytest.approx([1, 1]) and len(tables.source.files) == 5
    assert build_motion(tables({"records": records})[0], 1).records[1].pga == pytest.approx(0.25)
    assert build_motion(tables({"records": records, "pga": 0.4})[0], 1).intensities(0) == pytest.approx([0.4, 0.4])


def test_a_motion_that_misses_the_sites_spectrum_is_reported(tables):
    motion, hazard = tables(SHAPE, ALL | {"im": "PGA"})
    with pytest.warns(AccuracyWarning, match="period of 0.9 s.* times the site's, so it overstates"):
        results = site_results(build_site(motion, hazard, 1), hazard, [0.9, 0.3], 1)
    blocks = list(site_blocks(json.loads(json.dumps(plain(results)))))
    (table,), (plot,) = ([block for block in blocks if isinstance(block, kind)] for kind in (DataTable, Plot))
    assert len(table.rows) == 4 and table.rows[0][-1] > 1.5 and results["im_475"] == pytest.approx(0.3, rel=0.02)
    plot.draw(*Figure().subplots(1, 2))


@pytest.mark.parametrize(("rates", "compared"), [([1e-6, 1e-7], []), ([1e-3, 1e-4], [2475]), ([1e-2, 1e-3], [475])])
def test_a_short_curve_is_compared_as_far_as_it_goes(tables, rates, compared):
    motion, hazard = tables(SHAPE, {"levels": [0.2, 0.5], "rates": rates, "im": "SA(0.9)"})
    results = json.loads(json.dumps(plain(site_results(build_site(motion, hazard, 1), hazard, [0.9], 1))))
    tables = [block for block in site_blocks(results) if isinstance(block, DataTable)]
    assert [row[2] for table in tables for row in table.rows] == compared
    assert all(row[-1] == pytest.approx(1, abs=0.15) for table in tables for row in table.rows)


def test_the_sites_own_motion_passes_that_check(tables):
    motion, hazard = tables(None)
    spectra = site_results(build_site(motion, hazard, 1), hazard, [0.9, 0.3], 1)["spectra"]
    known = spectra["known"]
    assert spectra["motion"][:, known] == pytest.approx(spectra["site"][:, known], rel=0.15)


@pytest.mark.parametrize(
    ("motion", "hazard", "words"),
    [
        (None, {"file": "curve-0.csv"}, r"\[ground_motion\] is missing.* has PGA: add curves such as"),
        (SITE, {"file": "curve-0.csv"}, r"\[hazard\] .*only PGA: add curves such as"),
        (SITE, {"power_law": {"k0": 1e-4, "k1": 2}, "im_range": [0.1, 1]}, "two periods or more"),
        (None, {"file": "*.csv"}, "different sites.*longitude 11.5.* Add the curves of one site"),
        (SHAPE, {"file": "*.csv", "im": "PGA"}, "different sites"),
        (SHAPE, ALL, r'choose one with im = "SA\(1.0\)", or whichever is nearest'),
        (None, ALL | {"im": "SA(3)"}, "the curves are for PGA"),
        (None, ALL | {"im_range": [0.1, 9]}, "narrow it to"),
        (None, {"file": "none-*.csv"}, "no file matches the pattern"),
        (None, {"file": ["curve-0.csv", "curve1.csv"]}, "did you mean 'curve-1.csv'"),
        (None, {"file": ["curve-0.csv", str(SAMPLES / "nshmp_curves.csv")], "site": 1}, "give each file its own"),
        (SITE | {"pga": 0.3}, ALL, "remove pga"),
        (SITE | {"envelope": {"model": "none"}}, ALL, "leave envelope out"),
        (SITE | {"records": "records"}, ALL, "exactly one of spectrum, records"),
        (SHAPE | {"dt": 0.01}, ALL, "dt does not go with spectrum"),
        ({"records": "records", "duration": 9.0}, ALL, "duration does not go with records"),
        ({"records": "records/*.txt"}, ALL, "no file matches the pattern"),
    ],
)
def test_a_message_says_what_to_add(tables, motion, hazard, words):
    with pytest.raises((InputError, ValidationError), match=words):
        build_site(*tables(motion, hazard), 1, quick=True)


@pytest.mark.parametrize(("motion", "words"), [(SITE, r"with \[hazard\]"), ({"records": "records"}, "power spectrum")])
def test_a_kind_that_needs_a_gaussian_process_says_why(tables, motion, words):
    with pytest.raises(InputError, match=words):
        tables(motion)[0].check()
