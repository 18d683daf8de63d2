"""How `rbdo inspect` shows hazard curves, records and spectra."""

from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

_ROWS_SHOWN = 200


def show(description: dict[str, Any]) -> RenderableType:
    """The plain output for what `rbdo.io.describe` returned."""
    notes = [f"Format: {description['format']}."] if description.get("format", "table") != "table" else []
    if description["kind"] == "hazard":
        return _curves(description["curves"], notes)
    if description["kind"] == "spectrum":
        return _spectra(description, notes)
    if description["kind"] == "records":
        return _records("Records", description["records"], notes)
    if len(channels := description["channels"]) > 1:
        numbered = [{**channel, "name": f"{k}: {channel['name']}"} for k, channel in enumerate(channels, 1)]
        return _records("Channels", numbered, [*notes, "A study chooses one channel with column, as in column = 1."])
    rows = [
        *([["Channel", description["name"]]] if description["name"] else []),
        ["Samples", str(description["npts"])],
        ["Time step (s)", description["dt"]],
        ["Duration (s)", description["dt"] * (description["npts"] - 1)],
        ["PGA (g)", description["pga_g"]],
        *([f"PSA at {period} s, 5% damping (g)", psa] for period, psa in description["psa_g"].items()),
    ]
    return _table("Record", ["Quantity", "Value"], rows, notes)


def _records(title: str, records: list[dict[str, Any]], notes: list[str]) -> RenderableType:
    headings = ["Name", "Samples", "Step (s)", "PGA (g)", *(f"PSA({t} s) (g)" for t in records[0]["psa_g"])]
    rows = [[r["name"], str(r["npts"]), r["dt"], r["pga_g"], *r["psa_g"].values()] for r in records]
    return _table(title, headings, rows, notes)


def _curves(curves: list[dict[str, Any]], notes: list[str]) -> RenderableType:
    keys = {"Measure": "im", "Site": "site", "475 years (g)": "im_475", "2475 years (g)": "im_2475"}
    keys["Usable levels (g)"] = "im_range"
    if any(None in (curve["im_475"], curve["im_2475"]) for curve in curves):
        notes.append("A dash under a return period means that the curve does not reach it.")
    if any(curve["im"] is None for curve in curves):
        notes.append('The file does not name its intensity measure: a study gives it, as in im = "PGA".')
    if len({curve["statistic"] for curve in curves}) > 1:
        keys["Statistic"] = "statistic"
    elif curves[0]["statistic"]:
        notes.append(f"Statistic: {curves[0]['statistic']}.")
    return _table("Hazard curves", list(keys), [[curve[key] for key in keys.values()] for curve in curves], notes)


def _spectra(description: dict[str, Any], notes: list[str]) -> RenderableType:
    spectra = description["spectra"]
    keys = {"Name": "name", "Site": "site", "Return period": "return_period", "Damping": "damping"}
    keys = {heading: key for heading, key in keys.items() if any(spectrum[key] is not None for spectrum in spectra)}
    keys |= {"Periods (s)": "period_range", "PGA (g)": "pga_g"}
    rows = [[*(spectrum[key] for key in keys.values()), *spectrum["sa_g"].values()] for spectrum in spectra]
    notes += {f"No accelerations, because {s['missing']}." for s in spectra if "missing" in s}
    notes += {f"No damping, because {s['doubt']}." for s in spectra if "doubt" in s}
    if len(spectra) > 1 and "name" in description:
        notes.append(f"A study takes {description['name']}, unless column names another.")
    return _table("Response spectra", [*keys, *(f"Sa({t} s) (g)" for t in spectra[0]["sa_g"])], rows, notes)


def _table(title: str, headings: list[str], rows: list[list[Any]], notes: list[str]) -> RenderableType:
    table = Table(title=title, title_justify="left")
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows[:_ROWS_SHOWN]:
        table.add_row(*(Text(_cell(value)) for value in row))  # a site's name is not markup
    if len(rows) > _ROWS_SHOWN:
        notes = [f"{len(rows) - _ROWS_SHOWN} more are listed with --json.", *notes]
    return Group(table, *map(Text, notes))


def _cell(value: str | float | list[float] | None) -> str:
    if isinstance(value, list):
        return " to ".join(map(_cell, value))
    if isinstance(value, float):
        return f"{value:.0f}" if value >= 1000 else f"{value:.4g}"
    return "-" if value is None else "".join(filter(str.isprintable, str(value)))
