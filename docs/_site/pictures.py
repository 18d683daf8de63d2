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


def picture(report: str) -> str:
    """The report's front, or else its first small figure in one piece. The caption becomes its title."""
    figures = [each for each in re.findall(r"(?s)<figure.*?</figure>", report) if each.count("<svg") == 1]
    for figure in sorted(figures, key=lambda each: not re.search(r"(?s)<figcaption>.*\bfront\b", each)):
        found = re.search(
            r"(?s)(<svg[^>]*>)(.*?</svg>).*<figcaption>(?:<strong>.*?</strong>)?(.*?)</figcaption>", figure
        )
        if found and "xmlns=" in found[1] and len(found[2]) < LARGEST:
            body = re.sub(r"\s+", " ", found[2])
            return f"{found[1]}<title>{found[3].strip()}</title>{body}\n"
    raise SystemExit("the report has no figure that is small enough")


if __name__ == "__main__":
    warnings.simplefilter("ignore", AccuracyWarning)
    for name in sys.argv[1:] or sorted(path.stem for path in EXAMPLES.glob("*.toml")):
        with tempfile.TemporaryDirectory() as folder:
            studies.run(EXAMPLES / f"{name}.toml", Path(folder, name))
            report = Path(folder, name, "report.html").read_text(encoding="utf-8")
        (GALLERY / f"{name}.svg").write_text(picture(report), encoding="utf-8")
        print(name, flush=True)
