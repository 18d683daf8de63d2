"""Formats that are known but not read. Each is refused by name, with the way to convert it."""

import re

from rbdo._errors import InputError
from rbdo.io._contents import Format
from rbdo.io._document import Document

_COLUMNS = "save columns of time and acceleration"
_BY_OBSPY = f"read it with ObsPy, remove the instrument's response, and {_COLUMNS}"
_BY_GMPROCESS = f"read it with the USGS's gmprocess, and {_COLUMNS}"
_AS_CSV = "save the table as CSV"
_UNPACK = "unpack it, and name a file in it or the folder"

_BY_BYTES = (  # a pattern for the start of the file, its name, and the mend
    (rb"\x89HDF\r\n", "an HDF5 file", "export CSV, with `oq export` if it is OpenQuake's or with pyasdf if it is ASDF"),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "save the table with writematrix"),
    (rb"\x93NUMPY", "a NumPy array", "save it with numpy.savetxt"),
    (rb"PAR1\x15", "a Parquet file", f"read it with pandas, and {_AS_CSV}"),
    (rb"SQLite format 3\0", "an SQLite database", _AS_CSV),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", f"read it with xarray, and {_AS_CSV}"),
    (rb"%PDF-", "a PDF document", f"copy its numbers into a spreadsheet, and {_AS_CSV}"),
    (rb"\{\\rtf", "a rich-text document", "save it as plain text"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "download the numbers behind it"),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"BZh\d1AY&SY|\xfd7zXZ\0|\x28\xb5\x2f\xfd", "compressed with bzip2, xz or Zstandard", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"MS\x03", "miniSEED 3", "convert it to miniSEED 2, with EarthScope's tools"),
    (rb"\d{6}V[ *]0(?:05|08|10|11)", "a full SEED volume", _BY_OBSPY),
    (rb"K[\0\x01]\x01.{13}KMI", "a Kinemetrics EVT file", _BY_OBSPY),
    (rb"\x55\x3a\x01\0|\x3a\x55\0\x01", "a SEG-2 file", _BY_OBSPY),
)
_BY_TEXT = (
    (r"^WID[12] +\d{4}", "a GSE file", _BY_OBSPY),
    (r"\A\s*(?:\S+ +){4}\S+ *\n(?:.*\n){13,30}?.*-12345 +-12345 +-12345", "an alphanumeric SAC file", _BY_OBSPY),
    (r"\A\s*Uncorrected Accelerogram Data", "CSMIP's uncorrected volume 1", "use the V2 file of this record"),
    (r"\A\s*Response and Fourier amplitude spectra", "CSMIP's volume 3, of spectra", "use the V2 file of this record"),
    (r"\A\W*VOL1DS FILE", "a record of Iran's BHRC", _BY_GMPROCESS),
    (r"<(?:\w+:)?quakeml\b", "QuakeML, a catalogue of earthquakes", "use a hazard curve, a record or a spectrum"),
    (r"<FDSNStationXML\b", "StationXML, which describes instruments", "use the record that goes with it"),
    (r"<Workbook\b", "a spreadsheet in XML", "save it as .xlsx or CSV"),
    (r"\A\s*(?:<!DOCTYPE html|<html)", "a web page", "download the data themselves, which may need a login"),
)


def _refuse(document: Document) -> None:
    found = [row[1:] for row in _BY_BYTES if re.match(row[0], document.data[:512], re.S)]
    for name, mend in found or [row[1:] for row in _BY_TEXT if re.search(row[0], document.head[:4000], re.I | re.M)]:
        raise InputError(f"this is {name}, which is not read: {mend}")


FORMAT = Format("a foreign format", _refuse, lambda document: [])
