"""Describes the public interface as plain data, so that a release's can be stored and compared with today's."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
from collections.abc import Mapping

PACKAGES = ("rbdo", "surrogates", "problems", "studies")
# Private modules that the released manual tells users to import from.
SHOWN = {
    "rbdo._checks": "vector",
    "studies._blocks": "Bullets DataTable Figure Headline Paragraph Plot Section Warnings display",
    "studies._cli": "main",
    "studies._context": "Context Outcome",
    "studies._model": "LimitStateModel ObjectiveModel",
    "studies._schema": "Count InputFile NonNegative Optimizer Positive Study Table located",
}
SPECIAL = ("__call__", "__len__", "__iter__", "__getitem__")


def public_names():
    """Each public name, as "module:name"."""
    modules = list(PACKAGES)
    for package in PACKAGES:
        inside = pkgutil.iter_modules(importlib.import_module(package).__path__)
        modules += [f"{package}.{module.name}" for module in inside if not module.name.startswith("_")]
    listed = {module: importlib.import_module(module).__all__ for module in modules}
    listed |= {module: names.split() for module, names in SHOWN.items()}
    return [f"{module}:{name}" for module, names in listed.items() for name in names]


def described(thing):
    """The thing's parts. Each is a list of parameters, or None where it is only read."""
    if inspect.isclass(thing):
        return _class(thing)
    if isinstance(thing, Mapping):
        return {f"[{key}]": None for key in thing}
    return {"()": parameters(thing)} if inspect.isroutine(thing) else {}


def parameters(function):
    """In order: "/a" is by position alone, "a" either way, ",a" by keyword alone; "a=" is optional; "*" and "**"."""
    marks = ("/{}", "{}", "*", ",{}", "**")
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # a class that is built in, or an exception
        return ["*"]
    return [marks[p.kind].format(p.name) + "=" * (p.default is not p.empty) for p in found]


def _class(cls):
    own = [base for base in cls.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    parts = {"()": parameters(cls)}
    if hasattr(cls, "model_fields"):  # pydantic's signature says only **data until the class is first used
        parts["()"] = [f",{name}" + "=" * (not field.is_required()) for name, field in cls.model_fields.items()]
    parts |= {f"is a {base.__name__}": None for base in cls.__mro__[1:] if _is_public(base, own)}
    parts |= {f"needs {name}": None for name in sorted(getattr(cls, "__abstractmethods__", ()))}
    names = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    for base in own:
        names += [*vars(base), *inspect.get_annotations(base)]
        if "__init__" in vars(base) and not dataclasses.is_dataclass(base):
            for targets in re.findall(r"(?m)^\s*(self\.[^=(]*)=", inspect.getsource(base)):
                names += re.findall(r"self\.(\w+)", targets)
    for name in sorted(set(names)):
        if name in SPECIAL or not name.startswith(("_", "model_")):
            member = getattr(cls, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            parts[f".{name}"] = parameters(member) if is_method else None
    return parts


def _is_public(base, own):
    if base not in own:
        return issubclass(base, BaseException)
    package = importlib.import_module(base.__module__.partition("._")[0])
    return base.__name__ in package.__all__


def commands():
    """Each command's arguments and flags, written as `parameters` writes a function's."""
    from typer.main import get_command

    from studies._cli import app

    def written(command):
        for p in command.params:
            optional = "=" * (not p.required)
            if p.param_type_name == "argument":
                yield f"/{p.name}{optional}"
            else:
                yield from (f",{flag}{'' if p.is_flag else ' VALUE'}{optional}" for flag in p.opts)

    group = get_command(app)
    return {name: list(written(command)) for name, command in {"": group, **group.commands}.items()}


def breaks(released, today):
    """Why some use of the released parts would fail with today's. Empty where every use still works."""
    found = [f"{part} is new" for part in today if part.startswith("needs ") and part not in released]
    for part, old in released.items():
        if part not in today:
            found += [] if part.startswith("needs ") else [f"{part} has gone"]
        elif (old is None) != (today[part] is None):
            found.append(f"{part} has changed between a method and an attribute")
        elif old is not None:
            found += [f"{part}: {why}" for why in _refused(old, today[part])]
    return found


def _refused(old, new):
    def name(parameter):
        return parameter.strip("/,=")

    if any(name(p).startswith("_") and not p.endswith("=") for p in old):
        return  # it needed a private argument, so it had no public call
    old_places, new_places = ([p for p in listed if p[0] not in ",*"] for listed in (old, new))
    by_keyword = {name(p): p for p in new if p[0] not in "/*"}
    given = {p for p in old if name(p).startswith("_")}  # one that was required then is no new demand
    for parameter in (p for p in old if not name(p).startswith("_")):  # an underscore marks what is private
        if parameter in ("*", "**"):
            if parameter not in new:
                yield f"{parameter} has gone"
            continue
        now = by_keyword.get(name(parameter))
        if parameter[0] != "/" and now is None and "**" not in new:
            yield f"{name(parameter)} is not taken by keyword"
        if parameter in old_places:
            place = old_places.index(parameter)
            now = new_places[place] if place < len(new_places) else None
            if not (now and (parameter[0] == "/" or name(now) == name(parameter))) and (now or "*" not in new):
                yield f"{name(parameter)} is not in place {place + 1}"
        if not parameter.endswith("="):
            given.add(now)
    yield from (f"{name(p)} is required" for p in new if p[-1] not in "=*" and p not in given)
