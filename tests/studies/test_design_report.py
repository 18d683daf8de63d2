"""The report of a design study: what it says, and how it behaves in a browser."""

import html
import json
import re
import runpy
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import studies
from rbdo.dynamics import simulate
from rbdo.excitation import GroundMotion, WhiteNoise
from rbdo.structures import ModalDamping, ShearBuilding
from studies._blocks import Chart, Series
from studies._context import Context
from studies._decision._designs import Designs
from studies._decision._stored import building_figures
from studies._decision._words import Words, storeys
from studies._kinds.design._loss_report import _overview
from studies._kinds.design._report import words_of
from studies._report._charts import svg
from studies._run_folder._output import plain
from studies._tables._design import on_bounds
from studies._tables._quantities import Written
from studies._tables._shown import Units

pytestmark = pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")

KIP, INCH = 4448.2216152605, 0.0254
MOTION = {"duration": 4, "cutoff": 50, "spectrum": {"model": "white-noise"}}
ONE_MOTION = {"kind": "design", "ground_motion": MOTION | {"spectrum": {"model": "white-noise", "s0": 0.01}}}
MODAL = {"model": "modal", "ratio": 0.03}
RAW = r"E\[LCC\]|\de\d|P\(|\w_(cost|loss|ratio|acceleration|std)|\b(nan|None|inf)\b|\w\[\d\]"
RETROFIT = {
    "kind": "design",
    "building": {"weights": ["900 kip"] * 2, "stiffnesses": "600 kip/in", "storey_height": "12 ft", "damping": MODAL},
    "devices": {"dampers": {"model": "viscous", "coefficient": "c", "exponent": 1}},
    "ground_motion": MOTION,
    "hazard": {"power_law": {"k0": 1e-4, "k1": 2.5}, "im_range": [0.05, 1.5]},
    "cost": {"design_life": 50, "discount_rate": "3 %", "currency": "USD"}
    | {"drift_limits": ["0.4 %", "1 %"], "repair_fractions": [0.05, 0.4]},
    "loss": {"replacement_cost": 3e6},
    "design": {
        "fixed_cost": 1e3,
        "variables": {"c": {"lower": 0, "upper": "60 kip*s/in", "size": 2, "price": "600 per kip*s/in"}},
    },
    "objective": {"minimize": ["initial_cost", "expected_loss"]},
    "analysis": {"samples": 64, "method": "simulation"},
    "optimizer": {"population": 8, "generations": 2},
}


def prose(run):
    """The text that a reader sees, up to the list of the study's keys."""
    page = (run.folder / "report.html").read_text(encoding="utf-8").partition("<h2>Inputs")[0]
    page = re.sub(r"<(style|script|select).*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


@pytest.fixture(scope="module")
def retrofit(tmp_path_factory):
    return studies.run(RETROFIT, tmp_path_factory.mktemp("retrofit") / "run", workers=1)


def test_the_decision_comes_first_in_the_units_of_the_study(retrofit):
    text, best, bare = prose(retrofit), retrofit.results["best"], retrofit.results["baseline"]
    ratio = (bare["expected_loss"] - best["expected_loss"]) / best["initial_cost"]
    order = [f"{round(best['total_cost']):,} USD", f"Benefit-cost ratio {ratio:.2f}", "Dampers: coefficient, kip·s/in"]
    order += [f"{best['x'][0] * INCH / KIP:.4g} 12 900 600", "2,475 years", "Force at 475 years, kip", "Assumptions"]
    assert sorted(order, key=text.index) == order and not re.search(RAW, text)
    assert "It leaves out P-Δ effects" in text and "leaves out what floor acceleration does" in text
    assert retrofit.summary.columns[2:] == ["Recommended", "Least expected losses", "Without the dampers"]


BEARINGS = {"model": "isolator", "base_mass": 3e5, "stiffness": "c", "strength": 5e5, "yield_displacement": 0.015}


@pytest.mark.parametrize(
    ("devices", "without"),
    [
        ({"b": BEARINGS}, "the isolators has the same storeys, on a fixed base."),
        ({"b": {"model": "spring", "stiffness": "c"}}, "the braces has the same storeys."),
        (
            {"old": {"model": "viscous", "coefficient": 1e6, "exponent": 1}} | RETROFIT["devices"],
            "the added dampers has the same storeys.",
        ),
    ],
)
def test_the_building_without_its_devices_is_called_that(tmp_path, devices, without):
    design = {"variables": {"c": {"choices": [8e6, 9e6], "price": 1e-3}}}
    study = RETROFIT | {"devices": devices, "design": design, "objective": {"minimize": "total_cost"}}
    text = prose(run := studies.run(study, tmp_path, workers=1))
    assert f"The building without {without}" in text and "gainst doing nothing" not in text
    assert run.summary.columns[-1] == f"Without {without.partition(' has')[0]}"


@pytest.mark.parametrize("kind", ["design", "robust"])
def test_a_study_without_losses_names_its_currency(tmp_path, kind):
    building = {"masses": [1e5], "stiffnesses": 4e7, "storey_height": 3, "damping": MODAL}
    study = ONE_MOTION | {"kind": kind, "building": building, "cost": {"currency": "EUR"}}
    study |= {"design": {"dampers": {"upper": 1e6, "price": 0.01}}, "objective": {"minimize": "drift_std"}}
    text = prose(studies.run(study | {"optimizer": RETROFIT["optimizer"]}, tmp_path, samples=64, workers=1))
    assert re.search(r"Initial cost [\d,]+ EUR", text)


def test_a_collapse_by_default_is_priced_and_small_figures_are_plain(tmp_path):
    study = {key: RETROFIT[key] for key in ("kind", "ground_motion", "hazard", "analysis")}
    study["building"] = RETROFIT["building"] | {"p_delta": True}
    study["cost"] = {"design_life": 50, "discount_rate": 0.03}
    study["loss"] = {"replacement_cost": 3e6, "hazus": {"structure": "S1", "design_level": "HC", "occupancy": "COM4"}}
    run = studies.run(study, tmp_path / "run", workers=1)
    text = prose(run)
    assert "10% of its height. That costs its replacement" in text and "Chance of collapse" in str(run.summary.rows)
    assert not re.search(r"\de-\d", text.partition("The site and")[0])


@pytest.mark.parametrize(("error", "doubted"), [(1e-3, False), (1e9, True)])
def test_a_gain_within_the_sampling_error_is_doubted(retrofit, error, doubted):
    results = json.loads((retrofit.folder / "results.json").read_text(encoding="utf-8"))
    results["best"]["expected_loss_stderr"] = results["baseline"]["expected_loss_stderr"] = error
    blocks = studies.load(RETROFIT).report(results)
    assert any("may reverse it" in getattr(block, "text", "") for block in blocks) == doubted


def test_the_gallery_takes_the_front_as_a_picture_that_stands_alone(retrofit):
    picture = runpy.run_path(Path(__file__).parents[2] / "docs/_site/pictures.py")["picture"]
    title, style, *panels = ElementTree.fromstring(picture((retrofit.folder / "report.html").read_text("utf-8")))
    assert title.text.startswith("The front") and ".chart polyline" in style.text and "--ink:" in style.text
    assert [panel.get("x") for panel in panels] == ["0", "400"]


def test_each_design_has_its_own_profile(retrofit):
    buildings = retrofit.results["response"]["buildings"]
    drifts = np.array([building["peaks"]["drift_ratio"] for building in buildings])[:, :, 1].max(axis=2)
    assert len(drifts) == len(retrofit.results["designs"]) + 1 and drifts[-2, 0] < 0.7 * drifts[-1, 0]
    # The building is linear, so its drifts grow as the hazard's levels do.
    assert drifts[:, 1] / drifts[:, 0] == pytest.approx((2475 / 475) ** (1 / 2.5), rel=2e-3)


@pytest.mark.parametrize("count", [1, 20])
def test_a_building_as_it_stands_has_the_simulated_profile(tmp_path, count):
    building = {"masses": [1e5] * count, "stiffnesses": 2e7 * count, "storey_height": 3, "damping": MODAL}
    limit = {"quantity": "drift_ratio", "limit": 0.001, "at_most": 0.01}
    study = ONE_MOTION | {"building": building, "constraints": {"probability": [limit], "drift_std": 1e-3}}
    run = studies.run(study, tmp_path, samples=64, workers=1)
    text = prose(run)
    assert "The building as it stands" in text and "chance that the drift ratio passes 0.1%" in text
    assert text.count("not met") == 2 and not re.search(RAW, text)
    made = ShearBuilding(building["masses"], 2e7 * count, heights=3.0, damping=ModalDamping(0.03))
    peaks = simulate(made, GroundMotion(WhiteNoise(s0=0.01), duration=4, cutoff=50), samples=512, rng=5).peak_drifts / 3
    stored = run.results["response"]["buildings"][0]["peaks"]["drift_ratio"][0]
    assert np.array(stored) == pytest.approx(np.percentile(peaks, [16, 50, 84], axis=0), rel=0.12)


def test_products_are_named_and_an_infeasible_design_is_no_answer(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("braces.csv").write_text("name,stiffness (kN/mm),price\n<B-10>,10,100\n<B-40>,40,300\n")
    study = ONE_MOTION | {
        "building": {"masses": [1e5] * 2, "stiffnesses": 4e7, "storey_height": 3, "damping": MODAL},
        "devices": {"braces": {"model": "spring", "stiffness": "brace.stiffness"}},
        "design": {"variables": {"brace": {"catalogue": "braces.csv", "size": 2}}},
        "constraints": {"drift_std": "0.1 mm"},
    }
    text = prose(run := studies.run(study, "out", samples=64, workers=1))
    assert not run.feasible and "Recommended" not in text and "The nearest design, which is not feasible" in text
    assert re.search(r" 1 <B-40> 3 100 40 40", text) and not re.search(RAW, text)
    Path("braces.csv").write_text("name,stiffness (kN),price\nB,10,100\n")
    with pytest.raises(ValueError, match="a stiffness is needed"):
        studies.check(study)


def test_sizes_that_change_their_unit_and_losses_at_return_periods():
    study = studies.load(
        RETROFIT
        | {
            "devices": {"d": {"model": "viscous", "coefficient": 2e6, "exponent": "a", "brace_stiffness": "b"}},
            "design": {"variables": {"a": {"lower": 0.3, "upper": 1}, "b": {"lower": 1e8, "upper": 3e8, "size": 2}}},
            "constraints": {"loss": [{"return_period": 2475, "at_most": 1e6}]},
        }
    )
    xs = [[0.3, 1e8, 1e8], [1.0, 2e8, 3e8]]
    buildings = [
        plain(building_figures(study.building.template().build({"a": x[0], "b": np.array(x[1:])}))) for x in xs
    ]
    results = {"designs": [{"x": x} for x in xs], "best": {"x": xs[0]}, "variables": ["a", "b[1]", "b[2]"]}
    designs = Designs(study, results, {"buildings": buildings}, words_of(study))
    assert designs.chosen(0) == {"D: exponent": ["0.3"], "D: brace stiffness, kip/in": ["571", "571"]}
    table = next(designs.schedule(1))
    assert table.rows[0][table.columns.index("D: coefficient, N·(s/m)^exponent")] == "2,000,000"
    assert designs.words.title("loss_at_return_period") == "Loss passed once in 2,475 years"


def test_names_become_words():
    words = Words(Units(Written(), "us"))
    assert words.prose(
        "P(isolator_displacement > 0.508 in 50 years) and peak_roof_dampers.force_mean at 475 years"
    ) == (
        "chance that the isolator displacement passes 20 in within 50 years "
        "and mean peak force of the roof dampers at 475 years"
    )
    assert storeys([1, 2, 5, 6, 7]) == "storeys 1, 2 and 5 to 7"


@pytest.mark.parametrize(("log", "share"), [(False, 0.1), (True, 0.5)])
def test_a_chart_puts_a_point_where_its_axis_says(log, share):
    drawn = svg(Chart("x", "<y>", [Series([0, 1, 2, 3], [1, 10, 100, np.nan], "line")], log_y=log))
    heights = [float(point.split(",")[1]) for point in re.search('points="(.*?)"', drawn)[1].split()]
    zero = float(re.search(r'"axes" d="M\d+ \d+V(\d+)', drawn)[1])
    assert len(heights) == 3 and (zero - heights[1]) / (zero - heights[2]) == pytest.approx(share, abs=0.002)
    assert "<y>" not in drawn


# The page is shown in a frame as wide as a phone, and a point is clicked where the browser has put it.
PROBE = """<body><iframe width="375" height="700" srcdoc="PAGE" onload="probe(this.contentWindow)"></iframe><script>
function probe(view) {
  const page = view.document, open = () => [...page.querySelectorAll(".choice section")].filter(s => s.offsetHeight);
  const found = {before: open().length}, point = page.querySelector('[data-pick="PICK"]');
  point.scrollIntoView();
  const box = point.getBoundingClientRect(), clientX = box.x + box.width / 2, clientY = box.y + box.height / 2;
  page.elementFromPoint(clientX, clientY).dispatchEvent(new MouseEvent("click", {bubbles: true, clientX, clientY}));
  found.open = open().map(section => section.innerText);
  found.charts = open()[0].querySelectorAll("svg").length;
  found.overflow = page.documentElement.scrollWidth - page.documentElement.clientWidth;
  found.fetched = view.performance.getEntriesByType("resource").length;
  found.smallest = Math.min(...[...page.querySelectorAll("svg text")].filter(text => text.getBoundingClientRect().width)
    .map(text => parseFloat(view.getComputedStyle(text).fontSize) * Math.hypot(text.getCTM().a, text.getCTM().b)));
  document.body.textContent = JSON.stringify(found);
}</script>"""


@pytest.fixture
def browser(tmp_path):
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs chromium")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    options = ["--headless", "--no-sandbox", "--disable-gpu", f"--user-data-dir={tmp_path / 'profile'}", *offline]
    return lambda *more: subprocess.run([program, *options, *more], capture_output=True, timeout=120, check=True).stdout


def test_a_click_on_the_front_shows_that_design_on_a_phone(retrofit, browser, tmp_path):
    designs, page = retrofit.results["designs"], (retrofit.folder / "report.html").read_text(encoding="utf-8")
    probe = PROBE.replace("PICK", str(len(designs) - 1)).replace("PAGE", html.escape(page))
    (tmp_path / "probe.html").write_text(f'<meta charset="utf-8">{probe}', encoding="utf-8")
    dumped = browser("--dump-dom", (tmp_path / "probe.html").as_uri()).decode()
    found = json.loads(html.unescape(re.search("<body>(.*)</body>", dumped, re.DOTALL)[1]))
    (shown,) = found["open"]
    assert shown.startswith(f"Design {len(designs)}") and f"{round(designs[-1]['initial_cost']):,}" in shown
    assert (found["before"], found["charts"], found["overflow"], found["fetched"]) == (0, 2, 0, 0)
    assert found["smallest"] > 8


def test_the_printed_report_leaves_out_the_other_designs(retrofit, browser, tmp_path):
    browser(f"--print-to-pdf={tmp_path / 'report.pdf'}", (retrofit.folder / "report.html").as_uri())
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 8


DAMPERS = "name,c,alpha,brace (kip/in),price\nNone,0,0.5,900,0\nD-30,8e5,0.5,1000,9e5\n"


def from_catalogue(folder, **keys):
    (folder / "dampers.csv").write_text(DAMPERS)
    device = {"model": "viscous", "coefficient": "d.c", "exponent": "d.alpha", "brace_stiffness": "d.brace"}
    variable = {"catalogue": str(folder / "dampers.csv"), "size": 2} | keys
    design = {"fixed_cost": 1e5, "variables": {"d": variable}}
    return RETROFIT | {"devices": {"dampers": device}, "design": design, "objective": {"minimize": "total_cost"}}


@pytest.fixture(scope="module")
def too_dear(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dear")
    study = from_catalogue(folder, count=2)
    return studies.load(study), studies.run(study, folder / "run", workers=1)


def test_a_count_multiplies_what_adds_up(too_dear):
    study, run = too_dear
    space = study._space(Context(seed=1))
    dampers = space.building([2, 1]).devices["dampers"]
    assert list(dampers.coefficient) == [1.6e6, 0] and list(dampers.exponent) == [0.5, 0.5]
    assert dampers.brace_stiffness[0] == pytest.approx(2000 * KIP / INCH) and space.initial_cost([2, 1]) == 1.9e6
    assert "Dampers: product (2 of each)" in prose(run) and "total of its storey" in prose(run)


@pytest.mark.parametrize(
    ("keys", "fact", "warned"),
    [({"price": 2}, "one row is the total", True), ({"count": 2}, "multiplies the c, brace and price", False)],
)
def test_check_says_what_a_row_stands_for(tmp_path, monkeypatch, keys, fact, warned):
    monkeypatch.setattr("studies._preview._timed", lambda step: {"seconds": None})
    found = studies.check(from_catalogue(tmp_path, **keys), workers=1)
    assert fact in str(found["facts"]) and ("multiplies only the cost" in str(found["warnings"])) == warned


def test_a_cheaper_baseline_leads_the_report_and_the_summary(too_dear):
    study, run = too_dear
    assert run.results["best"] and "Recommended" not in prose(run) + str(run.summary.columns)
    assert prose(run).index("The building without the dampers costs less") < prose(run).index("Initial cost")
    assert "doing nothing is cheaper" in run.summary.caption.splitlines()[0]
    limit = {"name": "initial_cost", "at_most": 1e6, "value": 1e5, "stderr": None}
    limited = run.results | {"detail": run.results["detail"] | {"limits": [limit]}}
    assert next(iter(study.report(limited))).title == "Recommended design"


def test_no_wider_range_is_advised_below_nothing(too_dear):
    study, run = too_dear
    assert run.results["best"]["products"] == {"d": ["None", "None"]} and "wider range" not in prose(run)
    assert on_bounds(study._built(Context(seed=1), quick=True).problem, np.array([2.0, 1.0])) == ["d[1]"]


@pytest.mark.parametrize(("share", "excused"), [(4e-4, True), (6e-4, False)])
def test_a_loss_left_out_that_gets_no_warning_is_explained(share, excused):
    losses = {"expected_loss": 0, "levels": [0.1, 2], "design_life": 50, "collapse_drift": 0.1}
    text = _overview(losses | {"replacement_cost": 1e6, "left_out": share * 1e6}, "")
    assert ("too little for a warning" in text) == excused


@pytest.mark.parametrize("width", [800, 1100])
def test_a_wide_schedule_is_not_clipped(too_dear, browser, tmp_path, width):
    page = html.escape((too_dear[1].folder / "report.html").read_text(encoding="utf-8"))
    hidden = "[...this.contentDocument.querySelectorAll('.beside .scroll')].map(s => s.scrollWidth - s.clientWidth)"
    probe = f'<iframe width="{width}" srcdoc="{page}" onload="document.body.textContent = Math.max(...{hidden})">'
    (tmp_path / "probe.html").write_text(f'<meta charset="utf-8"><body>{probe}</iframe>', encoding="utf-8")
    assert b"<body>0</body>" in browser("--dump-dom", (tmp_path / "probe.html").as_uri())


def test_evaluate_takes_the_names_of_products(too_dear):
    assert list(too_dear[0].read_design(["d-30", " None"], Context(seed=1))) == [2, 1]
    with pytest.raises(ValueError, match=r"d\[1\]: the product .*D-30"):
        studies.evaluate(too_dear[0], ["D-31", "1"])
