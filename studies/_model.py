"""The table that names a user's model: a Python function in a file, or an external command."""

import ast
import dataclasses
import functools
import re
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from rbdo import InputError
from rbdo.extending import Array, checks
from studies._context import Context
from studies._schema import Count, InputFile, Positive, Source, Table, source_of
from studies._user_models._programs import PLACEHOLDER, Command, Function, digest
from studies._user_models._worker import Model

_COMMAND_KEYS = ("template", "input", "output", "pattern")
_SCRIPTS = (".py", ".tcl", ".sh", ".bat", ".ps1", ".m", ".jl", ".r", ".pl", ".js", ".jar")
_FUNCTION_KEYS = ("vectorized", "batch_size")


class ModelTable(Table):
    """The keys that every kind of model has."""

    shorthand: ClassVar[str | None] = "function"

    function: str | None = None
    command: Annotated[list[str], Field(min_length=1)] | None = None
    template: InputFile | None = None
    input: str | None = None
    output: str | None = None
    pattern: str | None = None
    files: list[InputFile] = Field(default_factory=list)
    time_limit: Annotated[Positive, Field(le=1e6)] | None = None
    on_failure: Literal["stop", "count"] = "stop"
    failed_value: float | None = None

    _program: Function | Command | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _resolve(self, info: ValidationInfo) -> Self:
        given = self.one_of("function", "command")
        for key in _COMMAND_KEYS if given == "function" else _FUNCTION_KEYS:
            if key in self.model_fields_set:
                raise InputError(f"{key} has no meaning beside {given}: remove it")
        source = source_of(info)
        if source.folder is not None and self._program is None:
            self._program = self._function(source) if given == "function" else self._command(source)
        return self

    @property
    def label(self) -> str:
        """The model as the study file names it."""
        return self.function or " ".join(self.command or ())

    @property
    def width(self) -> int:
        """How many values one call gives."""
        return 1

    def _function(self, source: Source) -> Function:
        file, _, name = (self.function or "").rpartition(":")
        if not file.endswith(".py") or not name.isidentifier():
            raise InputError(f'name a function as "file.py:function", got {self.function!r}')
        path = source.register(file)
        return Function(path, name, _digests([*_with_imports(path, source), *self.files]))

    def _command(self, source: Source) -> Command:
        if self.input and not self.template:
            raise InputError("input names the file that template is written to: add template")
        filled = self.input or (re.sub(r"\.(tpl|tmpl|template)$", "", self.template.name) if self.template else None)
        for key, name in (("input", filled), ("output", self.output)):
            if name is not None and (not name or Path(name).is_absolute() or ".." in Path(name).parts):
                raise InputError(f"{key} must be a file in the call's own folder, got {name!r}")
        copies = [file.name for file in self.files]
        if len(set(copies)) < len(copies) or {filled, self.output} & set(copies):
            raise InputError("files are copied into one folder, with input and output: each needs a name of its own")
        try:
            if self.pattern is not None and re.compile(self.pattern).groups != self.width:
                groups = f"{self.width} groups" if self.width > 1 else "one group"
                raise InputError(f"pattern must have {groups} in round brackets, around each number that it reads")
        except re.error as error:
            raise InputError(f"pattern is not a regular expression: {error}") from None

        # A call runs in a folder of its own, so files beside the study are named in full.
        arguments, used = list(self.command or ()), [*self.files, *filter(None, [self.template])]
        for i, argument in enumerate(arguments):
            local = Path(argument).as_posix() in (filled, self.output, *(copies if i else ()))
            # What is named in full may be a log that the command writes, so only a script counts as an input.
            elsewhere = i > 0 and Path(argument).is_absolute() and Path(argument).suffix.lower() not in _SCRIPTS
            if not local and not elsewhere and _is_file(source.find(argument)):
                path = source.register(argument)
                arguments[i] = str(path)
                if i or not Path(argument).is_absolute():  # an installed program may differ between machines
                    used += _with_imports(path, source) if path.suffix == ".py" else [path]
        return Command(
            tuple(arguments), self.template, filled, self.output, self.pattern, tuple(self.files), _digests(used)
        )

    def _bind(
        self,
        context: Context,
        columns: Sequence[str],
        design: Sequence[str],
        batch_size: int | None,
        failed: float,
        **changes: Any,
    ) -> Model:
        program, names = self._program, (*columns, *design)
        assert program is not None, "a study that is loaded only for its report cannot call its model"
        model = Model(
            label=self.label,
            program=program,
            names=names,
            batch_size=batch_size,
            time_limit=self.time_limit,
            group_seconds=context.caller.group_seconds,
            failed_value=None if self.on_failure == "stop" else failed,
            width=self.width,
        )
        model = dataclasses.replace(model, **changes)
        if isinstance(program, Command):
            _check_command(program, names, here=context.pool.executor is None)
        context.caller.check(model, 2 if design else 1)
        return model


class LimitStateModel(ModelTable):
    """A limit state of the user's. The string "file.py:function" will do for the whole table."""

    vectorized: bool = True
    batch_size: Count = 10_000
    failed_value: Annotated[float, Field(le=0)] | None = None
    outputs: Annotated[list[str], Field(min_length=2)] | None = None

    @property
    def width(self) -> int:
        return len(self.outputs) if self.outputs else 1

    def bind(self, context: Context, variables: Sequence[str], design: Sequence[str] = ()) -> Callable[..., Array]:
        """The limit state as g(x), or as g(x, d) where `design` has names. x is (n, variables), d is one design.

        It is always vectorized, and spreads and journals its own calls: hand it whole batches, with `workers=1`.
        With `outputs` it returns a column for each.
        """
        batch_size = self.batch_size if self.function and self.vectorized else None
        failed_value = -1.0 if self.failed_value is None else self.failed_value
        return functools.partial(context.caller.call, self._bind(context, variables, design, batch_size, failed_value))


class ObjectiveModel(ModelTable):
    """A function of the design alone, such as a cost or a deterministic constraint."""

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if self.on_failure == "count" and self.failed_value is None:
            raise InputError('on_failure = "count" needs failed_value, the figure that a failed design is given')
        return self

    def bind(self, context: Context, design: Sequence[str]) -> Callable[[Array], Any]:
        """The objective as f(d): a float for one design, or (n,) for (n, design), whose calls then run side by side."""
        model = self._bind(context, design, (), None, self.failed_value or 0.0)

        def objective(d: Array) -> Any:
            values = context.caller.call(model, np.atleast_2d(d))
            return values if np.ndim(d) == 2 else float(values[0])

        return objective


def _check_command(command: Command, names: Sequence[str], *, here: bool) -> None:
    program = command.arguments[0]
    if here and not shutil.which(program):
        if _is_file(Path(program)):
            raise InputError(f"command: {program} is not executable: allow that, or put its interpreter before it")
        raise InputError(f"command: there is no program {program!r} beside the study or on the PATH")
    if len(set(names)) < len(names):
        raise InputError("a command takes its values by name, so no two variables may share one")
    texts = [argument.encode() for argument in command.arguments]
    found = PLACEHOLDER.findall(b"\n".join([*texts, command.template.read_bytes() if command.template else b""]))
    for name in found:
        checks.choice("a placeholder", name.decode(errors="replace"), names)
    if not found:
        raise InputError(f"the command is given no values: put {{{{{names[0]}}}}} in its template or its arguments")


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # an argument too long to be a file's name
        return False


def _digests(paths: Sequence[Path]) -> tuple[tuple[Path, str], ...]:
    return tuple((path, digest(path)) for path in paths)


def _with_imports(script: Path, source: Source) -> list[Path]:
    """A Python file and the modules beside it that it imports, at any remove. All become inputs of the study."""
    found = [script]
    for path in found:
        try:
            nodes = list(ast.walk(ast.parse(path.read_bytes())))
        except (SyntaxError, ValueError):  # reported, with its line, when the file is run
            continue
        modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
        for top in dict.fromkeys(module.partition(".")[0] for module in modules):
            for module in (script.parent / f"{top}.py", *sorted((script.parent / top).rglob("*.py"))):
                if module.is_file() and module not in found:
                    found.append(source.register(str(module)))
    return found
