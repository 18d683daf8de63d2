"""What the JSON of the USGS's services has in common."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rbdo._errors import InputError
from rbdo.io._document import Document


def is_json(document: Document) -> bool:
    return re.match(r'\s*(//.*\s+)?(\[\s*)?\{\s*["}]', document.text) is not None


def load(document: Document) -> Any:
    """With the keys in lower case. A service's report of its own failure is an InputError."""
    try:
        root = json.loads(document.text, object_hook=lambda members: {k.strip().lower(): v for k, v in members.items()})
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: the JSON is malformed or cut short ({error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is malformed") from None
    if isinstance(root, dict):
        for part in (root, root.get("request")):
            if isinstance(part, dict) and str(part.get("status")).lower() in ("error", "usage", "busy"):
                said = root.get("message") or root.get("response") or part["status"]
                raise InputError(f"the USGS service sent no data, but: {str(said)[:200]}")
    return root


@contextmanager
def expecting(layout: str) -> Iterator[None]:
    """A member that is missing or of the wrong type becomes an InputError that gives the right layout."""
    try:
        yield
    except InputError:
        raise
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
        raise InputError(f"this JSON is not {layout}") from None
