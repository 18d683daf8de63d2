"""Samples that run across each line in turn, in any width."""

import re
from array import array

import numpy as np

from rbdo._types import Array
from rbdo.io._cells import NO_DATA, NumberParser
from rbdo.io._document import HEAD

_TOUCHING = re.compile(r"(?<=[\d.])(?=-)")


def stream(text: str, start: int) -> Array:
    """Every number from `start` on. Fixed-width numbers may touch at a minus sign."""
    try:
        plain = np.array(text[start:].split(), dtype=float)
        if np.abs(plain).max() < NO_DATA and "_" not in text[start:]:
            return plain
    except ValueError:
        pass  # the slower way below mends it, or names the line
    lines = text[start:].split("\n")
    while lines and not re.match(r'[\s"]*[-+.,]*\d', lines[-1]):
        lines.pop()  # a closing remark; the count in the header shows whether it was more than that
    commas_separate = "." in text[start : start + HEAD]
    values, parse = array("d"), NumberParser(commas=not commas_separate)
    for number, line in enumerate(lines, text.count("\n", 0, start) + 1):
        line = re.sub('[,;"]' if commas_separate else '[;"]', " ", line)
        values.extend(parse(_TOUCHING.sub(" ", line).split(), number))
    parse.finish()
    return np.array(values)
