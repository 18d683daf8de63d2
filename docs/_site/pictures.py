"""Remake the gallery's pictures: run each bundled example, and keep one figure of its report.

python docs/_site/pictures.py [EXAMPLE ...]
"""

import re
import sys
import tempfile
import warnings
from pathlib import Path

import studies
from rbdo import AccuracyWarning

GALLERY = Path(__file__).parents[1] / "gallery"
EXAMPLES = Path(studies.__file__).parent / "examples"
LARGEST = 100_000  # characters; a cloud of points is too large to keep in the repository
PIXELS = 4 / 3  # in one of matplotlib's points
# By their captions: a front, an elevation with devices, the profiles, a learnt boundary. Otherwise it takes the first.
BEST = (r"\bfront\b", "larger device", "Medians over", "learnt boundary")


def picture(report: str) -> str:
    """The report's figure that says most, of those that are small enough. The caption becomes its title."""
    shown = re.sub(r"(?s)<section hidden>.*?</section>", "", report)
    figures = re.findall(r"(?s)<figure>(.*?)<figcaption>(?:<strong>.*?</strong>)?(.*?)</figcaption>", shown)
    ranks = [next((i for i, words in enumerate(BEST) if re.search(words, text)), len(BEST)) for _, text in figures]
    for _, (figure, caption) in sorted(zip(ranks, figures, strict=True), key=lambda pair: pair[0]):
        if len(figure) < LARGEST:
            return side_by_side(re.findall(r"(?s)<svg([^>]*)>(.*?)</svg>", figure), caption.strip(), report)
    raise SystemExit("the report has no figure that is small enough")


def side_by_side(panels: list[tuple[str, str]], title: str, report: str) -> str:
    """One file of a figure's panels, with the styles that the report's page gave them."""
    parts, left, height = [], 0.0, 0.0
    for attributes, body in panels:
        box = re.findall(r'viewBox="([^"]*)"', attributes)[0]
        size = [float(number) * (1 if "chart" in attributes else PIXELS) for number in box.split()[2:]]
        kind = ' class="chart"' * ("chart" in attributes)
        parts.append(f'<svg{kind} x="{left:g}" width="{size[0]:g}" height="{size[1]:g}" viewBox="{box}">{body}</svg>')
        left, height = left + size[0], max(height, size[1])
    styles = re.findall(r"(?m)^(?::root|\.chart|\.ring) .*$", report)
    styles.append("svg { font-family: sans-serif; stroke-linejoin: round; }")
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    head = f'<svg {spaces} width="{left:g}" height="{height:g}" viewBox="0 0 {left:g} {height:g}">'
    return (
        re.sub(r"\s+", " ", f"{head}<title>{title}</title><style>{''.join(styles)}</style>{''.join(parts)}</svg>")
        + "\n"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", AccuracyWarning)
    for name in sys.argv[1:] or sorted(path.stem for path in EXAMPLES.glob("*.toml")):
        with tempfile.TemporaryDirectory() as folder:
            studies.run(EXAMPLES / f"{name}.toml", Path(folder, name))
            report = Path(folder, name, "report.html").read_text(encoding="utf-8")
        (GALLERY / f"{name}.svg").write_text(picture(report), encoding="utf-8")
        print(name, flush=True)
