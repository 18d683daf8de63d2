"""Accepts what people write for a key or a value: other letter case, 1e6 for a count, a list for a tuple."""

import unicodedata
from collections.abc import Iterable, Iterator
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import PydanticCustomError

from rbdo.extending import checks

_TOP = ("format", "seed", "title")


def respell(table: type[BaseModel], data: dict[Any, Any]) -> dict[str, Any]:
    """The data of one table, spelt as its class spells it. An unknown key is refused, with the nearest known one."""
    fields = {field.alias or name: field.annotation for name, field in table.model_fields.items()}
    tidy: dict[str, Any] = {}
    for written, value in data.items():
        key = match(str(written), fields) or str(written).lower()
        if key in tidy:
            raise _key_error(written, "is given twice, in different letter case: remove one")
        if key not in fields and table.model_config.get("extra") != "allow":
            mend = "move it above the first table" if key in _TOP else checks.suggestion(written, fields)
            raise _key_error(written, f"is not a known key: {mend}")
        tidy[key] = _value(value, fields.get(key))
    return tidy


def match(word: str, known: Iterable[str]) -> str | None:
    """The known word that this is, letter case and the full width of East Asian keyboards aside."""
    plain = unicodedata.normalize("NFKC", word).lower()
    alike = [other for other in known if other.lower() in (word.lower(), plain)]
    return word if word in alike else next(iter(alike), None)


def _key_error(key: object, problem: str) -> PydanticCustomError:
    return PydanticCustomError("key", "{key} {problem}", {"key": str(key), "problem": problem})


def _members(annotation: Any) -> Iterator[Any]:
    """The plain types that an annotation admits."""
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from _members(get_args(annotation)[0])
    elif origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from _members(member)
    else:
        yield annotation


def _choices(annotation: Any) -> list[str]:
    literals = [member for member in _members(annotation) if get_origin(member) is Literal]
    return [choice for literal in literals for choice in get_args(literal) if isinstance(choice, str)]


def _value(value: Any, annotation: Any) -> Any:
    members = list(_members(annotation))
    if isinstance(value, str):
        return match(value, _choices(annotation)) or value
    if isinstance(value, float) and value.is_integer() and int in members and float not in members:
        return int(value)
    for member in members:
        origin, arguments = get_origin(member), get_args(member)
        if isinstance(value, list) and origin in (list, tuple):
            return origin(
                _value(item, arguments[min(i, len(arguments) - 1) if ... not in arguments else 0])
                for i, item in enumerate(value)
            )
        if isinstance(value, dict) and origin is dict:
            return {key: _value(item, arguments[1]) for key, item in value.items()}
    tables = [member for member in members if hasattr(member, "model_fields")]
    return _tagged(value, tables) if isinstance(value, dict) and len(tables) > 1 else value


def _tagged(data: dict[Any, Any], tables: list[type[BaseModel]]) -> dict[Any, Any]:
    """A union reads its tag, such as `model`, before any of its tables can respell it."""
    tags: dict[str, list[str]] = {}
    for name in tables[0].model_fields:
        if all(name in table.model_fields and _choices(table.model_fields[name].annotation) for table in tables):
            tags[name] = [choice for table in tables for choice in _choices(table.model_fields[name].annotation)]
    tidy = {}
    for written, value in data.items():
        tag = match(str(written), tags)
        if tag and isinstance(value, str):
            value = match(value, tags[tag]) or value
        tidy[tag if tag and tag not in data and tag not in tidy else written] = value
    return tidy
