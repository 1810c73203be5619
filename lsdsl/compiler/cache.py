"""Compiled code on disk. Any trouble with the cache costs a compilation, and nothing else."""

import contextlib
import hashlib
import os
from pathlib import Path

from lsdsl.base.storage import write_atomically

_MOST_FILES = 2000


def folder() -> Path:
    if chosen := os.environ.get("LSDSL_CACHE_DIR"):
        return Path(chosen)
    shared = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return (Path(shared) if shared else Path.home() / ".cache") / "lsdsl"


def _checksum(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()


def load(key: str) -> bytes | None:
    """Damaged machine code would crash the process, so each file carries a checksum."""
    try:
        content = (folder() / f"{key}.kernel").read_bytes()
    except (OSError, RuntimeError):
        return None
    return content[32:] if content[:32] == _checksum(key, content[32:]) else None


def save(key: str, payload: bytes) -> None:
    with contextlib.suppress(OSError, RuntimeError):
        folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        write_atomically(folder() / f"{key}.kernel", _checksum(key, payload) + payload)
        files = list(folder().glob("*.kernel"))
        if len(files) > _MOST_FILES:
            for oldest in sorted(files, key=os.path.getmtime)[: _MOST_FILES // 4]:
                oldest.unlink()
