"""The bundled studies."""

from pathlib import Path

FOLDER = Path(__file__).parent / "examples"
PREFIX = "examples:"
"""Starts a path into FOLDER, so that an example which needs a file still runs when it is saved elsewhere."""


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"))}


def description(path: Path) -> str:
    """The first comment line."""
    lines = path.read_text(encoding="utf-8").splitlines()
    return next((line.lstrip("# ") for line in lines if line.startswith("#")), "")
