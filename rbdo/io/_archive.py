"""Zip archives, unpacked in memory and within the size limit."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from rbdo._errors import InputError
from rbdo.io._text import MAX_BYTES

MAX_MEMBERS = 10_000
MAX_UNPACKED = 5 * MAX_BYTES  # PEER's largest download, 100 stations with nine files each, is about 300 MB

_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, OverflowError, RuntimeError)
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


class Archive:
    """The files in a zip. Nothing is written to disk, so their names are only labels."""

    def __init__(self, data: bytes) -> None:
        # Counted in the raw bytes, because zipfile builds an object for each entry before it can be asked.
        if data.count(b"PK\x01\x02") > MAX_MEMBERS:
            raise InputError(f"the archive has more than the limit of {MAX_MEMBERS:,} files: keep those that you need")
        with _unpacking():
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        members = [member for member in self._zip.infolist() if not member.filename.endswith(("/", "\\"))]
        self._members = {member.filename.replace("\\", "/"): member for member in members}
        self.size = sum(member.file_size for member in members)
        if self.size > MAX_UNPACKED:
            raise InputError(too_large(MAX_UNPACKED))
        if len(self._members) < len(members):
            raise InputError("the archive holds two files of one name: unpack it, and keep the right one")

    @property
    def names(self) -> list[str]:
        return list(self._members)

    @property
    def is_workbook(self) -> bool:
        return not _WORKBOOK_PARTS.isdisjoint(self._members)

    def read(self, name: str) -> bytes:
        member = self._members[name]
        if member.file_size > MAX_BYTES:
            raise InputError(too_large(MAX_BYTES))
        if member.flag_bits & 1:
            raise InputError("the archive has a password: unpack it, and name the folder")
        # zipfile bounds what it inflates in one go for these two methods only.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("the archive is not compressed in the usual way (deflate): unpack it, and name the folder")
        with _unpacking(), self._zip.open(member) as file:
            return file.read(member.file_size + 1)


def too_large(limit: int) -> str:
    return f"unpacked, the file is larger than the limit of {limit / 1e6:g} MB: keep only the part that you need"


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except _FAULTS as error:
        raise InputError("the file is a damaged workbook or archive: fetch or save it again") from error
