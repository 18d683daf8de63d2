"""The one place where bytes become text. It imports nothing heavy, because study files come through it too."""

import codecs
import os
import re
from pathlib import Path
from typing import TypeAlias

from rbdo._errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 100_000_000

_MARKS = (  # UTF-32 first: its little-endian mark begins like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def read_bytes(path: FilePath, *, max_bytes: int = MAX_BYTES) -> bytes:
    """Read a file, with a plain InputError if it is missing, a folder, unreadable or too large.

    Parameters
    ----------
    path : str or path
        The file.
    max_bytes : int, default 100 MB
        The largest size that is accepted.

    Returns
    -------
    bytes
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, got {path!r}")
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder: name a file in it")
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > max_bytes else file.read(size or max_bytes + 1)  # a pipe has no size
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check its name and its folder") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if max(size, len(data)) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB: keep only the part that you need")
    return data


def decode(data: bytes) -> str:
    """Turn the bytes of a text file into text, whatever program saved it.

    Numbers and keywords are ASCII in every legacy code page, so reading one as Windows-1252 can only garble a name.

    Parameters
    ----------
    data : bytes
        In UTF-8, UTF-16 or UTF-32, and otherwise taken for Windows-1252.

    Returns
    -------
    str
        Without a byte-order mark, and with a line feed for every line end.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"the file is not text, or is {encoding.upper()} text that was cut short") from None
        text = data.decode("utf-8", errors="surrogateescape").translate(_LEGACY)  # the two may be mixed
    text = text.replace("\ufeff", "").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
    if "\0" in text:
        raise InputError("the file is not text: save it as plain text")
    return re.sub(r"\r\r?\n|\r", "\n", text) if "\r" in text else text


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly-ASCII UTF-16 has a zero in every second byte."""
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
