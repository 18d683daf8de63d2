"""From a study file to a validated Study."""

import os
import pkgutil
import re
import tomllib
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

import rbdo
from rbdo import InputError
from rbdo.extending import checks, hidden_packages_named
from rbdo.io import decode, read_bytes
from studies._examples import examples
from studies._kinds import KINDS
from studies._schema import FORMAT, Source, Study
from studies._spelling import match
from studies._study_file._messages import explain, shown
from studies._study_file._writing import as_toml

MAX_BYTES = 4_000_000

_MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}
"""For each format before FORMAT, the function that rewrites its data as the next format."""

_SYNTAX_MENDS = {
    r"[“”‘’]": 'use straight quotes (")',
    r'"[^"]*\\': "write a path with / in place of \\",
    r"=\s*[-+]?\d+(,\d+)+(\.\d+)?\s*$": "write a number with a decimal point and no commas",
    r"[=,\[]\s*[-+]?\.\d|\d\.(?!\d)\s*($|[,\]}])": "a decimal point needs a digit on each side",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*(?!true|false|inf|nan)[A-Za-z]": "put text in quotes",
    r"=\s*[-+]?[\d.]+\s*[A-DF-Za-df-z%]": 'give the number without a unit, or put both in quotes, as in "12 ft"',
}


def load(study: str | Path | Mapping[str, Any]) -> Study:
    """Read and validate a study. None of the code that it names is run.

    Parameters
    ----------
    study : str, Path or dict
        A study file, the name of a bundled example, or a dict with a study file's keys and tables. In a dict, paths are
        relative to the current folder, arrays and tuples pass for lists, a key whose value is None is left out, and so
        may `format` be.

    Returns
    -------
    Study
        What `run`, `check` and `evaluate` take. Its attributes are the file's tables, with their defaults filled in.

    Raises
    ------
    InputError
        With the key that is wrong, and how to mend it.

    Examples
    --------
    >>> import studies
    >>> studies.load({"kind": "reliability", "limit_state": "four-branch"}).analysis.method
    'subset-simulation'
    """
    if isinstance(study, Mapping):
        stated = {} if match("format", map(str, study)) else {"format": FORMAT}
        return parse(Source("study", as_toml({**stated, **study})))
    if not isinstance(study, str | os.PathLike):
        raise InputError(f"study must be a path, an example's name or a dict, got a {type(study).__name__}")
    path = _find(study)
    return parse(Source(path.name, text_of(path), path.resolve().parent))


def text_of(path: Path) -> str:
    """The text of a study file, whatever its encoding."""
    data = read_bytes(path, max_bytes=MAX_BYTES)
    try:
        text = decode(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    guessed = b"\0" not in data and data.decode(errors="ignore").encode() != data
    if guessed and not re.sub(r"#[^\"'\n]*$|^\s*#.*", "", text, flags=re.MULTILINE).isascii():
        try:
            _toml(text)
        except InputError as error:  # in Shift JIS and GBK, half of a letter may read as a backslash
            mend = "The file is not UTF-8, which may be the cause: save it as UTF-8"
            raise InputError(f"{path.name}: {error}\n{mend}") from None
        message = (
            f"{path.name} is not UTF-8, so it is read as Windows-1252. If its names come out wrong, save it as UTF-8"
        )
        warnings.warn(message, UnicodeWarning, stacklevel=3)
    return text


def _find(study: str | Path) -> Path:
    path, bundled = Path(study), examples()
    try:
        if path.is_file():
            return path
        if name := match(str(study), bundled):
            return bundled[name]
        if path.is_dir():
            raise InputError(f"{study} is a folder: give a study file")
    except OSError as error:
        raise InputError(f"cannot read {study}: {error.strerror}") from None
    close = checks.suggestion(study, [*bundled, *map(str, path.parent.glob("*.toml"))])
    mend = close if close.startswith("did") else "`rbdo examples` lists the bundled ones"
    raise InputError(f"there is no study file or example {str(study)!r}: {mend}")


def parse(source: Source) -> Study:
    """The study in `source.text`."""
    if not source.text.strip():
        raise InputError(f"{source.name} is empty: `rbdo examples` lists studies to start from")
    try:
        data = _current(_toml(source.text))
        kind = data[_required(data, "kind", f"one of {', '.join(KINDS)}")]
        kind = checks.choice("kind", (match(kind, KINDS) or kind.lower()) if isinstance(kind, str) else kind, KINDS)
        data[_required(data, "kind", "")] = kind
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    try:
        with hidden_packages_named():
            study: Study = pkgutil.resolve_name(KINDS[kind]).model_validate(data, context=source)
    except ValidationError as error:
        raise InputError("\n".join(f"{source.name}: {line}" for line in explain(error, data))) from None
    study._source = source
    return study


def _toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("this is not valid TOML: its brackets nest too deeply") from None
    except ValueError as error:
        # Text that was pasted from a web page brings no-break spaces and Markdown fences with it.
        pasted = re.sub(r"^```\w*$|\u200b", "", re.sub("[\xa0\u2009\u202f\u3000]", " ", text), flags=re.MULTILINE)
        if pasted != text:
            return _toml(pasted)
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        code = line.partition("#")[0]
        mend = next((f": {mend}" for sign, mend in _SYNTAX_MENDS.items() if re.search(sign, code)), "")
        if "overwrite" in str(error) or "twice" in str(error):
            mend = ": this key is given twice, so remove one"
        raise InputError(f"this is not valid TOML. {error}{mend}" + (f"\n    {line[:200]}" if line else "")) from None


def _required(data: dict[str, Any], key: str, value: str) -> str:
    """The spelling in the file of a key that every study has."""
    if found := match(key, data):
        return found
    for other in data:
        if checks.suggestion(other, [key]).startswith("did"):
            raise InputError(f"{other} is not a known key: did you mean {key!r}?")
    raise InputError(f"{key} is missing: above the first table, set it to {value}")


def _current(data: dict[str, Any]) -> dict[str, Any]:
    """The data in today's format."""
    written = data.pop(_required(data, "format", str(FORMAT)))
    if isinstance(written, bool) or not isinstance(written, int | float) or written < 1 or written % 1 != 0:
        raise InputError(f"format must be a whole number, got {shown(written)}: write format = {FORMAT}")
    if written > FORMAT:
        raise InputError(
            f"format {shown(written)} is newer than rbdo {rbdo.__version__} reads (format {FORMAT}): upgrade rbdo"
        )
    for old in range(int(written), FORMAT):
        data = _MIGRATIONS[old](data)
    return {"format": FORMAT, **data}
