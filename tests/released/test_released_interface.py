"""Every call that the released rbdo took is still taken."""

import json
import pkgutil
import runpy
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent
interface = SimpleNamespace(**runpy.run_path(HERE / "interface.py"))
NAMES = json.loads((HERE / "names.json").read_text(encoding="utf-8"))


def test_every_released_name_is_still_public():
    assert sorted(set(NAMES) - set(interface.public_names())) == []


@pytest.mark.parametrize("module", sorted({name.partition(":")[0] for name in NAMES}))
def test_every_released_call_is_still_taken(module):
    found = [
        f"{name} {why}"
        for name, released in NAMES.items()
        if name.startswith(f"{module}:")
        for why in interface.breaks(released, interface.described(pkgutil.resolve_name(name)))
    ]
    assert found == []


def test_every_released_command_line_is_still_taken():
    assert interface.breaks(json.loads((HERE / "commands.json").read_text()), interface.commands()) == []


@pytest.mark.parametrize(
    ("today", "why"),
    [
        (lambda a, b=1, *, c=2: 0, None),
        (lambda a=0, b=1, c=2, d=3, *, e=4: 0, None),
        (lambda a, b=1, **options: 0, None),
        (lambda x, b=1, *, c=2: 0, "a is not taken by keyword"),
        (lambda a, /, b=1, *, c=2: 0, "a is not taken by keyword"),
        (lambda a, d=3, b=1, *, c=2: 0, "b is not in place 2"),
        (lambda a, *, b=1, c=2: 0, "b is not in place 2"),
        (lambda a, b, *, c=2: 0, "b is required"),
        (lambda a, b=1, *, c=2, d: 0, "d is required"),
        (lambda a, b=1: 0, "c is not taken by keyword"),
    ],
)
def test_the_check_tells_a_break_from_an_addition(today, why):
    found = interface.breaks(interface.described(lambda a, b=1, *, c=2: 0), interface.described(today))
    assert found[:1] == ([f"(): {why}"] if why else [])


def test_the_check_sees_the_members_of_a_class():
    @dataclass
    class Released:
        __module__ = "rbdo"
        pf: float
        beta = property(lambda self: 0)
        to_frame = lambda self: 0

    @dataclass
    class Today:
        __module__ = "rbdo"
        beta = lambda self: 0

    assert interface.breaks(interface.described(Released), interface.described(Today)) == [
        "(): pf is not taken by keyword",
        "(): pf is not in place 1",
        ".beta has changed between a method and an attribute",
        ".pf has gone",
        ".to_frame has gone",
    ]
