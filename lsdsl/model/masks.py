"""Arrays that narrow a space: checking them, and showing them in its name."""

import zlib
from typing import Any

import numpy as np

from lsdsl.errors import LsdslError, shortened


def shown(values: Any) -> str:
    """A shape or a bound in a space's name, which tells instances apart."""
    values = np.asarray(values)
    if values.min() == values.max():
        return repr(values.flat[0].item())
    digest = zlib.crc32(np.ascontiguousarray(values, "<f8").tobytes())
    return repr(values.tolist()) if values.size <= 8 else f"[{values.min()} to {values.max()}, #{digest:08x}]"


def as_mask(what: str, given: Any, shape: tuple[int, ...]) -> Any:
    """Truths of that shape. A list of positions must not pass for them."""
    try:
        values = np.broadcast_to(np.asarray(given), shape)
    except ValueError:
        values = np.array(None)
    if values.dtype.kind not in "biuf" or not ((values == 0) | (values == 1)).all():
        wanted = shape[0] if len(shape) == 1 else shape
        raise LsdslError(f"{what} must be True or False for each of {wanted}, not {shortened(given)}")
    return values.astype(np.bool_, order="C")
