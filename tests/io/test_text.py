import subprocess
import sys

import pytest

from rbdo import InputError
from rbdo.io import decode, read_bytes


def read_text(path):
    return decode(read_bytes(path))


TEXT = "site,m/s²\nPeña,1\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_encoding_and_line_end_gives_the_same_text(write, encoding, ending):
    assert read_text(write(TEXT.replace("\n", ending).encode(encoding))) == TEXT


def test_a_legacy_byte_does_not_spoil_the_utf8_around_it(write):
    assert read_text(write("Peña ".encode() + "Peña".encode("cp1252"))) == "Peña Peña"


def test_what_cannot_be_read_is_named(tmp_path, write):
    for path, message in [(tmp_path / "gone", "gone: no such file"), (tmp_path, "is a folder"), (3, "name of a file")]:
        with pytest.raises(InputError, match=message):
            read_text(path)
    with pytest.raises(InputError, match="not text"):
        read_text(write(bytes(range(256))))
    with pytest.raises(InputError, match="cut short"):
        read_text(write(TEXT.encode("utf-16")[:-1]))


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(100_000_001)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_text(tmp_path / "huge")


def test_decoding_imports_nothing_heavy():
    check = "import sys, rbdo.io._text; sys.exit(bool({'numpy', 'numba'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
