import io
import zipfile

import pytest

from rbdo import InputError
from rbdo.io import read_records, record_files

SEARCH = """ -- Summary of PEER Ground Motion Database Search Criteria --
Scale Factor Min:,0.5

 -- Summary of Metadata of Selected Records --
Result ID, Record Sequence Number, Scale Factor, Station Name, Horizontal-1 Acc. Filename, \
Horizontal-2 Acc. Filename, Vertical Acc. Filename
1, 6, 2.5000, "Hill, north", RSN6_A180.AT2, RSN6_A270.AT2, RSN6_A-UP.AT2
2, 12, 0.4000, Bay, dock 3, RSN12_B000.AT2, RSN12_B090.AT2, -----

 -- Scaled Spectra used in Search & Scaling --
Period (sec), Target pSa (g)
0.01, 0.4
"""


def text(peak):
    return f"dt = 0.01 s\nacceleration (g)\n0\n{peak}\n-0.01\n0\n"


def folder(path, files):
    for name, content in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_text(content)
    return path


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def peaks(source, **options):
    return [(record.name, round(record.pga, 6)) for record in read_records(source, **options)]


def test_every_kind_of_source_gives_the_records_by_name(tmp_path):
    files = {"b.txt": text(0.2), "a.txt": text(0.1), "README.txt": "Two records", ".DS_Store": "x"}
    home = folder(tmp_path / "set [old]", files)
    archive = zipped(tmp_path / "set.zip", {f"inner/{name}": content for name, content in files.items()})
    both = [home / "b.txt", str(home / "a.txt")]
    for source in (home, home / "*.txt", tmp_path / "**" / "?.txt", archive, both, [home, home / "a.txt"]):
        assert peaks(source) == [("a.txt", 0.1), ("b.txt", 0.2)]
        assert record_files(source) == ([archive] if source == archive else [home / "a.txt", home / "b.txt"])


def test_files_of_one_name_are_told_apart_by_their_folders(tmp_path):
    folder(tmp_path, {"near/x.txt": text(0.1), "far/x.txt": text(0.2), "far/y.txt": text(0.3)})
    assert peaks(tmp_path / "*" / "*.txt") == [("far/x.txt", 0.2), ("near/x.txt", 0.1), ("y.txt", 0.3)]


def test_options_reach_every_file(tmp_path):
    folder(tmp_path, {"a": "0\n98.0665\n-1\n", "b": "0\n-196.133\n1\n"})
    assert peaks(tmp_path, dt=0.01, unit="gal") == [("a", 0.1), ("b", 0.2)]


@pytest.mark.parametrize("pack", [folder, zipped])
def test_a_peer_download_is_scaled_and_horizontal(tmp_path, pack):
    names = ["RSN6_A180.AT2", "RSN6_A270.AT2", "RSN6_A-UP.AT2", "RSN12_B000.AT2", "RSN12_B090.AT2", "RSN6_A180.VT2"]
    files = {"_SearchResults.csv": SEARCH, **dict.fromkeys(names, text(0.1))}
    assert peaks(pack(tmp_path / "peer", files)) == [
        ("RSN12_B000.AT2", 0.04),
        ("RSN12_B090.AT2", 0.04),
        ("RSN6_A180.AT2", 0.25),
        ("RSN6_A270.AT2", 0.25),
    ]
    with pytest.raises(InputError, match=r"no scale factor for 'mine\.txt'"):
        read_records(pack(tmp_path / "mixed", {**files, "mine.txt": text(0.1)}))


@pytest.mark.parametrize("function", [read_records, record_files])
def test_a_source_without_records_is_refused(tmp_path, function):
    for source, message in [
        (tmp_path / "*.AT2", "no file matches the pattern"),
        (tmp_path / "a.AT2", "no such file or folder"),
        (tmp_path, "holds no records"),
        ([], "must be a file, a pattern"),
        (3, "must be a file, a pattern"),
    ]:
        with pytest.raises(InputError, match=message):
            function(source)


def test_a_faulty_file_is_named_and_never_passed_over(tmp_path):
    files = {"a.txt": text(0.1), "b.txt": text("0.1x")}
    for source in (folder(tmp_path / "set", files), zipped(tmp_path / "set.zip", files)):
        with pytest.raises(InputError, match=r"set(\.zip)?.b\.txt: line 4"):
            read_records(source)


def test_an_archive_that_claims_too_much_is_refused_unread(tmp_path):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.txt", text(0.1))
        archive.infolist()[0].file_size = 10**9
    (tmp_path / "large.zip").write_bytes(buffer.getvalue())
    with pytest.raises(InputError, match="larger than the limit"):
        read_records(tmp_path / "large.zip")


def test_the_far_field_set(shared):
    records = read_records(shared / "data" / "p695" / "*.txt")
    assert [record.name for record in records] == [f"{pair:02}{part}.txt" for pair in range(1, 23) for part in "ab"]
    assert sum(record.acceleration.size for record in records) == 285_000
