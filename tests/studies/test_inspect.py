import json
from pathlib import Path

import pytest
from rich.console import Console

from rbdo import InputError
from rbdo.io import describe
from rbdo.risk import measure_name
from studies._cli._inspect import show

SAMPLES = Path(__file__).parents[1] / "io" / "samples"
LEFT_OPEN = {
    "hazard/kitayama_Sa3.66s_annual_rate.txt": {"values": "rate"},
    "records/elcentro_time_accel.dat": {"unit": "g"},
    "records/el_centro_single_column.th": {"unit": "g", "dt": 0.02},
    "records/eqsig_test_motion_dt0p01.txt": {"unit": "m/s^2"},
}


def answers(shared, folder):
    """The description of each real file beside its right answer. Those that leave something open must ask first."""
    expected = json.loads((shared / "data" / "expected.json").read_text())
    names = [name for name, entry in expected.items() if name.startswith(folder) and "answer" in entry]
    assert names
    for name in names:
        if name in LEFT_OPEN:
            with pytest.raises(InputError, match="in rbdo inspect"):
                describe(shared / "data" / name)
        options = {"unit": "g"} if folder == "spectra" else LEFT_OPEN.get(name, {})
        yield describe(shared / "data" / name, **options), expected[name]["answer"]


def near(value):
    return None if value is None else pytest.approx(value, rel=1e-5)


def printed(description):
    console = Console(width=200)
    with console.capture() as capture:
        console.print(show(description))
    return capture.get()


def test_real_hazard_curves(shared):
    for found, answer in answers(shared, "hazard"):
        for curve, right in zip(found["curves"], answer["curves"], strict=True):
            for key in ["im_475", "im_2475", *(right.keys() & {"lon", "lat"})]:
                assert curve[key] == near(right[key])
            assert curve["im"] in (None, measure_name(right.get("im") or answer["im"]))
            assert curve["site"] == right.get("name", curve["site"])


def test_real_records(shared):
    for found, answer in answers(shared, "records"):
        assert (found["kind"], found["dt"], found["npts"]) == ("record", answer["dt"], answer["npts"])
        if "psa_g" not in answer:  # a header's peak to six decimals, above samples of five digits
            assert found["pga_g"] == pytest.approx(answer["pga_g"], rel=5e-5, abs=5e-7)
        else:
            assert found["pga_g"] == pytest.approx(answer["pga_g"], rel=1e-5)
            assert found["psa_g"] == pytest.approx(answer["psa_g"], rel=1e-3)


def test_real_spectra(shared):
    for found, answer in answers(shared, "spectra"):
        for spectrum, right in zip(found["spectra"], answer.get("spectra", [answer]), strict=True):
            assert spectrum["sa_g"] == pytest.approx(right["sa_g"], rel=1e-5)
            assert spectrum["return_period"] == near(right.get("return_period"))
            assert spectrum["n_periods"] == right["n_periods"]


@pytest.mark.parametrize(
    ("name", "kind", "figure"),
    [
        ("usgs_static.json", "hazard", "0.2179"),
        ("peer.at2", "record", "0.25"),
        ("esm_spectrum.asc", "spectrum", "0.375"),
    ],
)
def test_each_kind_is_json_and_prints(name, kind, figure):
    description = json.loads(json.dumps(describe(SAMPLES / name), allow_nan=False))
    assert description["kind"] == kind
    assert figure in printed(description)


def test_a_spectrum_without_a_unit_gives_its_periods_and_asks_for_the_rest(tmp_path):
    (tmp_path / "s").write_text("T,Sa\n0,3\n0.2,7\n2,1\n")
    description = describe(tmp_path / "s")
    assert (description["period_range"], description["max_sa_g"]) == ([0, 2], None)
    assert "--unit g" in printed(description)


def test_a_name_is_printed_as_text(tmp_path):
    (tmp_path / "h").write_text("name,lon,lat,0.1,0.2\n[/bold]A,1.5,2.5,0.01,0.001\n")
    assert "[/bold]A" in printed(describe(tmp_path / "h"))
