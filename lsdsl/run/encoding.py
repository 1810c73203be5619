"""Solutions as JSON, and a digest that tells one instance from another."""

import hashlib
import json
from math import isfinite
from typing import Any

import numpy as np

from lsdsl.base.records import is_record
from lsdsl.errors import LsdslError
from lsdsl.model.problem import Problem, definition_of
from lsdsl.scheduling.arranging import Schedule

_COLLECTIONS: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset, "dict": dict}


def encode(value: Any) -> Any:
    """Anything but a list or a plain scalar becomes an object that names its type."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not isfinite(value):
        return {"type": "float", "items": repr(value)}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        items = value.tolist() if np.isfinite(value).all() else encode(value.tolist())
        return {"type": "array", "dtype": value.dtype.name, "items": items}
    if is_record(value) or type(value) is Schedule:
        return encode(value._asdict())
    if type(value) is list:
        return [encode(item) for item in value]
    if type(value) in _COLLECTIONS.values():
        return {
            "type": type(value).__name__,
            "items": encode(list(value.items() if type(value) is dict else value)),
        }
    raise LsdslError(
        f"a checkpoint is JSON, and cannot hold a {type(value).__name__}: "
        "build solutions from numbers, strings, arrays, lists, tuples, sets and dicts"
    )


def decode(value: Any) -> Any:
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value["type"] == "array":
        return np.array(decode(value["items"]), dtype=value["dtype"])
    return (float if value["type"] == "float" else _COLLECTIONS[value["type"]])(decode(value["items"]))


def checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _outline(data: Any) -> Any:
    if isinstance(data, np.ndarray) and data.dtype.kind in "biuf":
        return [data.shape, hashlib.sha256(np.ascontiguousarray(data, "<f8").tobytes()).hexdigest()]
    if isinstance(data, np.ndarray | np.generic):
        return _outline(data.tolist())
    if isinstance(data, list | tuple):
        return [_outline(item) for item in data]
    if isinstance(data, dict):
        return sorted(repr(_outline(item)) for item in data.items())
    return repr(data) if data is None or isinstance(data, int | float | str) else type(data).__name__


def instance_digest(problem: Problem) -> str:
    """Stored files hold this, so it must not change between releases."""
    return checksum([problem.space.name, problem.maximize, _outline(definition_of(problem).identity())])
