"""A table gives the same numbers however it was saved, and a damaged one never gives anything but an InputError."""

import contextlib
import csv
import gzip
import io
import re

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rbdo import InputError
from rbdo.io import _document, read, read_hazard, read_record

TABLES = [
    "annual_poe.csv",
    "design_spectrum.csv",
    "nshmp_curves.csv",
    "openquake_curves.csv",
    "openquake_uhs.csv",
    "rates.csv",
    "return_periods.csv",
    "time_acceleration.csv",
]
OTHERS = ["eqsig.txt", "esm.asc", "esm_spectrum.asc", "peer.at2", "peer_old.at2", "usgs_dynamic.json"]
OTHERS += ["knet.ew", "cosmos.v2c", "csmip.v2", "usgs.smc", "geonet.v2a"]
OTHERS += ["usgs_2023.json", "asce7.json", "opensha.txt", "openquake_curves.xml", "openquake_uhs.xml"]
NUMBER = re.compile(r"[-+.\dEe]+")


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, database=None, deadline=None)


def numbers(result):
    """All that was read, whatever the order of the file."""
    items = result if isinstance(result, list) else [result]
    names = [str([getattr(item, key, None) for key in ("site", "im", "return_period")]) for item in items]
    return sorted(zip(names, (item.to_frame().to_numpy().tolist() for item in items), strict=True))


def rows_of(path):
    return list(csv.reader(path.read_text("utf-8").splitlines()))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save(data := io.BytesIO())
    return data.getvalue()


@seeded(300)
@given(
    name=st.sampled_from(TABLES),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Étude 12", "Exported on 3.4.2021, sheet 2", "2021 study"]),
    changes=st.sets(st.sampled_from(["comma", "quote", "falling", "gaps", "upper", "indent", "pad", "footer"])),
)
def test_a_table_reads_the_same_however_it_is_saved(samples, write, name, delimiter, encoding, ending, title, changes):
    rows = rows_of(samples / name)
    top = 2 if rows[0][0] == "#" else 1
    head, body = rows[:top], rows[top:]
    body = body[::-1] if "falling" in changes else body
    head = [[cell.upper() for cell in row] for row in head] if "upper" in changes else head
    rows = [[title], *head, *body] + [["Source: own work, 2021"]] * ("footer" in changes)
    if "comma" in changes:
        rows = [[cell.replace(".", ",") if NUMBER.fullmatch(cell) else cell for cell in row] for row in rows]
    if "gaps" in changes:
        rows = [line for row in rows for line in (row, [""] * len(row))]
    rows = [[""] * ("indent" in changes) + row + [""] * ("pad" in changes) for row in rows]
    quoting = csv.QUOTE_ALL if "quote" in changes else csv.QUOTE_MINIMAL
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(rows)
    assert numbers(read(write(text.getvalue().encode(encoding)))) == numbers(read(samples / name))


@seeded(100)
@given(
    values=st.lists(st.floats(-9, 9).map(lambda x: round(x, 5)), min_size=12, max_size=40),
    style=st.sampled_from(["{:.5f}", "{:+.6E}", "{:14.5f}", "{}"]),
    mark=st.sampled_from(".,"),
    delimiter=st.sampled_from([None, " ", "\t", ";", "   "]),
)
def test_any_samples_come_back_as_written(write, values, style, mark, delimiter):
    values = [0.5, 0.25, *values, -0.5]
    times = [f"{0.02 * i:.2f}{delimiter}" if delimiter else "" for i in range(len(values))]
    text = "".join(f"{t}{style.format(value)}\n" for t, value in zip(times, values, strict=True))
    assert read_record(write(text.replace(".", mark)), dt=0.02, unit="m/s^2").acceleration.tolist() == values


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
@seeded(800)
@given(
    name=st.sampled_from(TABLES + OTHERS),
    edits=st.lists(
        st.tuples(
            st.integers(0, 999),
            st.sampled_from([0, 1, 3, 20, 300]),
            st.sampled_from(["", *'\n\t ,;"#%~-.0e[{', "1e999", "1e-320", "9e307", "nan", "null", "-1", "²", "٣"]),
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_a_damaged_file_gives_finite_numbers_or_an_input_error(samples, write, name, edits):
    text = (samples / name).read_text("utf-8")
    for place, length, insert in edits:
        at = place * len(text) // 1000
        text = text[:at] + insert + text[at + length :]
    with contextlib.suppress(InputError):
        found = read(write(text), column=1 if ".v2" in name else None)
        assert all(np.isfinite(frame).all() for _, frame in numbers(found))


@pytest.mark.parametrize("name", TABLES)
def test_a_sheet_or_a_compressed_file_reads_as_the_text_does(samples, write, name):
    rows = [[None, *(float(c) if NUMBER.fullmatch(c) else c for c in row)] for row in rows_of(samples / name)]
    book = workbook(Notes=[["Read me"]], Data=[["Project 7"], [], *rows])
    expected = numbers(read(samples / name))
    assert numbers(read(write(saved(book)))) == expected
    assert numbers(read(write(gzip.compress((samples / name).read_bytes())))) == expected


def test_one_of_several_sheets_must_be_chosen(write):
    rows = {name: [["PGA", "rate"], [0.1, rate], [0.2, 0.001]] for name, rate in (("Rock", 0.01), ("Soil", 0.02))}
    path = write(saved(workbook(**rows)))
    assert read_hazard(path, sheet="soil").rates[0] == read_hazard(path, sheet=2).rates[0] == 0.02
    for sheet, message in [(None, "'Rock', 'Soil'.*--sheet Rock"), ("Sand", "no sheet 'Sand'")]:
        with pytest.raises(InputError, match=message):
            read_hazard(path, sheet=sheet)


def test_cells_shown_as_percentages_are_divided_once(write):
    book = workbook(Data=[["PGA", "PoE in 50 years (%)"], [0.2, 0.1], [0.4, 0.02]])
    book["Data"]["B2"].number_format = book["Data"]["B3"].number_format = "0%"
    assert read_hazard(write(saved(book))).rates == pytest.approx([1 / 474.561, 1 / 2474.92], rel=1e-5)


def test_faults_of_workbooks_and_archives_are_named(write):
    data = saved(workbook(Data=[["PGA", "rate"], [0.1, 0.01], [0.2, "=B2/4"], [0.3, 0.001], [0.4, 0.0001]]))
    for content, message in [
        (data, "line 3: a value is missing"),
        (data[:500], "damaged workbook"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old .xls"),
        (gzip.compress(b"1 2\n" * 99)[:-9], "cut short"),
        (b"<?xml version='1.0'?><nrml/>", "XML"),
    ]:
        with pytest.raises(InputError, match=message):
            read(write(content))


def test_limits(write, monkeypatch):
    with pytest.raises(InputError, match="5,000,000 lines"):
        read(write("1\n" * 5_000_001))
    with pytest.raises(InputError, match="10,000 columns"):
        read(write("1.5 " * 10_001))
    monkeypatch.setattr(_document, "MAX_BYTES", 1000)
    for packed in (gzip.compress(b"1\n" * 1000), saved(workbook(Data=[[1, 2]]))):
        with pytest.raises(InputError, match="unpacked"):
            read(write(packed))
