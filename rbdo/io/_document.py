"""A data file as text: plain, compressed with gzip, or one sheet of a workbook."""

import gzip
import io
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from rbdo import _checks
from rbdo._errors import InputError
from rbdo.io._cells import is_number
from rbdo.io._options import how_to_give
from rbdo.io._table import Table, find_table
from rbdo.io._text import MAX_BYTES, FilePath, decode, read_bytes

MAX_LINES = 5_000_000

_TYPOGRAPHY = {
    **{code + 0xFEE0: code for code in range(0x21, 0x7F)},  # the full-width forms of East Asian keyboards
    **dict.fromkeys(map(ord, "\N{MINUS SIGN}\N{EN DASH}"), ord("-")),
    **dict.fromkeys(map(ord, "\xa0\u202f\u3000"), ord(" ")),
    0x200B: None,
}
_TOO_LARGE = f"unpacked, the file is larger than the limit of {MAX_BYTES / 1e6:g} MB: keep only the part that you need"


class Document:
    """The text of a file. `name` only labels results."""

    def __init__(self, name: str, text: str) -> None:
        if not text.strip():
            raise InputError("the file is empty")
        if text.count("\n") > MAX_LINES:
            raise InputError(f"the file has more than the limit of {MAX_LINES:,} lines: keep only the part you need")
        self.name = name
        text = text if text.isascii() else plain_characters(text)
        self.text = text = re.sub(r"^```\w*$", "", text, flags=re.M) if "```" in text else text
        self.is_json = bool(re.match(r'\s*(//.*\s+)?(\[\s*)?\{\s*["}]', text))
        if re.match(r"\s*<(?:[?!]|html|nrml)", text, re.I):
            raise InputError("the file is XML or a web page: export the data as CSV")
        _check_last_number(text)

    @cached_property
    def table(self) -> Table:
        return find_table(self.text)


def plain_characters(text: str) -> str:
    return unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)


@contextmanager
def opened(path: FilePath, sheet: str | int | None) -> Iterator[Document]:
    """The document at `path`. Every InputError raised in the block gets the path in front."""
    data = read_bytes(path)
    with blamed(path):
        yield parse(Path(path).name, data, sheet)


def parse(name: str, data: bytes, sheet: str | int | None) -> Document:
    return Document(name, _text(data, sheet))


@contextmanager
def blamed(place: object) -> Iterator[None]:
    """Puts `place` in front of every InputError raised in the block."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise


def _text(data: bytes, sheet: str | int | None) -> str:
    if data.startswith(b"PK\x03\x04"):
        return _workbook_text(data, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook, or one with a password: save it as a plain .xlsx or as CSV")
    if sheet is not None:
        raise InputError(f"sheet is {sheet!r}, but the file is not an .xlsx workbook: leave sheet out")
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError("the compressed file is damaged or cut short") from None
        if len(data) > MAX_BYTES:
            raise InputError(_TOO_LARGE)
    return decode(data)


def _check_last_number(text: str) -> None:
    """Cutting 4.96E-04 after its 6 leaves a number, and the right count of them, but one far too large."""
    end = re.search(r"(?:\.\d\d+[eE][-+]\d\d\s*\n.*?){4}[\s,;]-?((?:\d\.?\d*|\.\d+)(?:[eE][-+]0)?)\Z", text[-600:])
    if end and float(end[1]) >= 0.1:
        raise InputError(f"the file seems cut short in its last number, {end[1]!r}; if not, end that line with Enter")


def _workbook_text(data: bytes, sheet: str | int | None) -> str:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(_TOO_LARGE)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not concern the values
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _chosen_sheet({page.title: page for page in book.worksheets}, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile and of its XML parser through
        raise InputError(
            "the file is a damaged workbook or another kind of archive: unpack it, or save it as .xlsx or CSV"
        ) from error


def _chosen_sheet(pages: dict[str, Any], sheet: str | int | None) -> str:
    if sheet is not None:
        names = {str(place): name for place, name in enumerate(pages, 1)} | {name.casefold(): name for name in pages}
        if str(sheet).casefold() not in names:
            raise InputError(f"the workbook has no sheet {sheet!r}: {_checks.suggestion(sheet, pages)}")
        return _sheet_text(pages[names[str(sheet).casefold()]])
    texts = {name: _sheet_text(page) for name, page in pages.items() if page.sheet_state == "visible"}
    tables = [name for name, text in texts.items() if sum(map(is_number, re.split("[\t\n;]", text[:20_000]))) >= 4]
    if len(tables) > 1:
        raise InputError(
            f"the sheets {', '.join(map(repr, tables))} all hold numbers: choose one with "
            + how_to_give("sheet", tables[0])
        )
    return texts[tables[0]] if tables else max(texts.values(), key=len, default="")


def _sheet_text(page: Any) -> str:
    """Tab-separated, with a line for each row, so that messages give the sheet's own row numbers."""
    page.reset_dimensions()  # some programs write a wrong size
    return "".join("\t".join(map(_cell_text, row)).rstrip("\t") + "\n" for row in page.iter_rows())


def _cell_text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if cell.data_type == "n" and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{100 * cell.value:.15g}%"  # as shown, or a heading in percent would divide it again
    if isinstance(cell.value, float):
        return f"{cell.value:.17g}" if cell.value.is_integer() else repr(cell.value)
    return " ".join(str(cell.value).split())
