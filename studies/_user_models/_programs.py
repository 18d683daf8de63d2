"""How one call of a user's model is made. This runs in the model's own process."""

import functools
import hashlib
import importlib.util
import inspect
import os
import re
import shutil
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rbdo import InputError, RbdoError
from rbdo.extending import Array, checks, share_names

PLACEHOLDER = re.compile(rb"\{\{ *([^{}\s\"',:$]+(?: [A-Za-z]\w*)*) *\}\}")
_FROM_OUTSIDE = ("SIGHUP", "SIGINT", "SIGQUIT", "SIGKILL", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGXCPU")
_CONTROL_C_EXIT = 0xC000013A  # of Windows


class CallError(Exception):
    """One call failed. The message says how."""


class StoppedError(RbdoError):
    """Something outside the run ended a call. The message is the signal's name."""


def refuse_if_stopped(status: int, *, shell: bool = False) -> None:
    """Tell a signal from outside from a crash, such as SIGSEGV or SIGABRT, by the status that a process ended with.

    With `shell`, it may be a script, which gives 128 + n for a program that the signal n ended.
    """
    if status == _CONTROL_C_EXIT:
        raise StoppedError("Ctrl-C")
    for number in signal.Signals if sys.platform != "win32" else ():
        if number.name in _FROM_OUTSIDE and (status == -number or (shell and status == 128 + number)):
            raise StoppedError(number.name)


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def verify(digests: Iterable[tuple[Path, str]]) -> None:
    """A process that starts late, or on another machine, must not run another version of a user's code."""
    for path, expected in digests:
        if not path.is_file():
            raise InputError(f"{path} is not there: every worker must see the model's files under the same path")
        found = path.stat()
        if _remembered_digest(path, found.st_size, found.st_mtime_ns, found.st_ctime_ns) != expected:
            raise InputError(
                f"{path} has changed since the study was loaded, or a worker has another copy of it: "
                "put it back, or start the run again"
            )


@functools.lru_cache(1024)
def _remembered_digest(path: Path, *stamp: int) -> str:
    return digest(path)


@dataclass(frozen=True)
class Function:
    """A function in a Python file. `digests` are those of the files that it depends on."""

    file: Path
    name: str
    digests: tuple[tuple[Path, str], ...]

    def check(self, arguments: int) -> None:
        self.takes(arguments, "one argument" if arguments == 1 else "two arguments, the variables and the design")

    def takes(self, arguments: int, wanted: str) -> None:
        function = _function(self)
        try:
            inspect.signature(function).bind(*range(arguments))
        except TypeError:
            raise InputError(f"{self.name} in {self.file.name} must take {wanted}") from None
        except ValueError:  # a compiled function may have no signature
            pass

    def __call__(self, x: Array, d: Array | None) -> Any:
        return self.called(x) if d is None else self.called(x, d.copy())

    def called(self, *arguments: Any) -> Any:
        function = _function(self)
        try:
            return function(*arguments)
        except (Exception, SystemExit) as error:
            raise CallError(_described(error, self.file)) from None


@functools.cache
def _function(program: Function) -> Callable[..., Any]:
    verify(program.digests)
    module = _module(program.file)
    function = getattr(module, program.name, None)
    if not callable(function):
        known = [name for name, value in vars(module).items() if inspect.isfunction(value)]
        mend = checks.suggestion(program.name, known) if known else "define it there"
        raise InputError(f"{program.file.name} has no function {program.name!r}: {mend}")
    return function


@functools.cache
def _module(file: Path) -> Any:
    os.chdir(file.parent)
    # Its neighbours come first, as for a script, but a file called problems.py does not hide the package of that name.
    taken = file.stem.isidentifier() and importlib.util.find_spec(file.stem)
    sys.path.insert(len(sys.path) if taken else 0, str(file.parent))
    share_names()
    spec = importlib.util.spec_from_file_location("rbdo_model" if taken else file.stem, file)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(f"{file.name} cannot be imported: {_described(error, file)}") from None
    return module


def _described(error: BaseException, file: Path) -> str:
    """The exception, and the last line of the user's own code that it passed through."""
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if Path(frame.filename).parent == file.parent]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}{_namesake(error, file.parent)}"


def _namesake(error: BaseException, folder: Path) -> str:
    """A hint, where a module was asked for what a file of the same name beside the model may have."""
    module = getattr(getattr(error, "obj", None), "__name__", None) if isinstance(error, AttributeError) else None
    name = error.name if isinstance(error, ImportError) else module
    own, taken = folder / f"{name}.py", getattr(sys.modules.get(name or ""), "__file__", None)
    if not taken or not own.is_file() or own.samefile(taken):
        return ""
    return f". The name {name!r} is that of an installed package here, and not of your {own.name}: rename that file"


@dataclass(frozen=True)
class Command:
    """An external program. `template` is filled in and written as `input`; `files` are copied beside it."""

    arguments: tuple[str, ...]
    template: Path | None
    input: str | None
    output: str | None
    pattern: str | None
    files: tuple[Path, ...]
    digests: tuple[tuple[Path, str], ...]

    def __call__(self, names: Sequence[str], point: Sequence[float], folder: Path, width: int = 1) -> list[float]:
        values = {name: repr(float(value)) for name, value in zip(names, point, strict=True)}
        return self._numbers(self.last_match(self.output_of(values, folder)), width)

    def output_of(self, values: Mapping[str, str], folder: Path) -> str:
        """Run it in the folder, with these texts for its placeholders."""
        verify(self.digests)

        def filled(text: bytes) -> bytes:
            return PLACEHOLDER.sub(lambda found: values[found[1].decode()].encode(), text)

        for file in self.files:
            shutil.copy(file, folder)
        if self.template and self.input:
            (folder / self.input).parent.mkdir(parents=True, exist_ok=True)
            (folder / self.input).write_bytes(filled(self.template.read_bytes()))
        arguments = [filled(argument.encode()).decode() for argument in self.arguments]
        if not os.path.dirname(arguments[0]) and (program := shutil.which(arguments[0])):
            arguments[0] = os.path.abspath(program)  # given "abaqus", Windows would not look for abaqus.bat
        printed, errors = folder / "rbdo-stdout.txt", folder / "rbdo-stderr.txt"
        with printed.open("wb") as out, errors.open("wb") as err:
            try:
                status = subprocess.call(arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=out, stderr=err)
            except OSError as error:
                raise InputError(f"cannot start {arguments[0]}: {error.strerror}") from None
        refuse_if_stopped(status, shell=True)
        if status:
            last = errors.read_text(errors="replace").strip().splitlines()[-5:]
            raise CallError("\n    ".join([f"it ended with status {status}", *(line[:300] for line in last)]))
        if self.output and not (folder / self.output).is_file():
            raise CallError(f"it did not write {self.output}")
        return (folder / self.output if self.output else printed).read_text("utf-8-sig", "replace")

    def last_match(self, text: str) -> Any:
        """The last line, or the group or groups of the pattern's last match."""
        found = re.findall(self.pattern, text, re.MULTILINE) if self.pattern else text.strip().splitlines()
        if not found:
            raise CallError(f"nothing in its output matches {self.pattern!r}" if self.pattern else "it gave no output")
        return found[-1]

    def _numbers(self, last: Any, width: int) -> list[float]:
        words = [last] if width == 1 else last if self.pattern else re.findall(r"[^\s,;]+", last)
        try:
            if len(words) == width:
                return numbers_in(words)
        except ValueError:
            pass
        wanted, what = ("a number", "value") if width == 1 else (f"{width} numbers", "values")
        mend = "" if self.pattern else f": print the {what} alone on the last line, or set pattern"
        raise CallError(f"its output {last[:100]!r} is not {wanted}{mend}")


def numbers_in(words: Iterable[str]) -> list[float]:
    return [float(re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", word)) for word in words]  # Fortran's 1.5D+02
