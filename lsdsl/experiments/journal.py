"""The file of a comparison: one line of JSON for each finished run. docs/compare.md gives the format."""

import json
import os
from math import isfinite
from pathlib import Path
from typing import Any

from lsdsl.errors import LsdslError
from lsdsl.run.encoding import checksum

FORMAT, FORMAT_VERSION = "lsdsl-run", 1
Record = dict[str, Any]
_OPENING = json.dumps({"format": FORMAT})[:-1].encode()


def _whole_lines(path: Path) -> list[bytes]:
    """The lines, less a last one that a crash cut short."""
    try:
        *lines, last = path.read_bytes().split(b"\n")
    except OSError as error:
        raise LsdslError(f"{path}: cannot read the results: {error.strerror}") from None
    try:
        json.loads(last)
    except ValueError:
        if last[: len(_OPENING)] == _OPENING[: len(last)]:
            return lines
    return [*lines, last]


def read(path: Path) -> list[Record]:
    records = []
    for number, line in enumerate(_whole_lines(path), 1):
        if not line.strip():
            continue
        try:
            record = json.loads(line)
        except ValueError:
            record = None
        if not isinstance(record, dict) or record.get("format") != FORMAT:
            problem = "this is not a run of a comparison"
        elif isinstance(record.get("version"), int) and record["version"] > FORMAT_VERSION:
            problem = f"the run has the newer format {record['version']}, so upgrade lsdsl"
        elif record.pop("checksum", None) != checksum(record):
            problem = "the run is damaged (its checksum is wrong)"
        else:
            del record["format"], record["version"]
            records.append(
                {**record, "cost": float(record["cost"])} if isinstance(record["cost"], str) else record
            )
            continue
        raise LsdslError(f"{path}, line {number}: {problem}. The file is left as it is")
    return records


def open_for_more(path: Path) -> list[Record]:
    """The runs so far. Afterwards the file exists, and ends after a whole line."""
    records = read(path) if path.exists() else []
    try:
        with path.open("ab") as file:
            whole = sum(len(line) + 1 for line in _whole_lines(path))
            if whole > file.tell():
                file.write(b"\n")
            else:
                file.truncate(whole)
    except OSError as error:
        raise LsdslError(f"{path}: cannot write the results: {error.strerror}") from None
    return records


def append(path: Path, record: Record) -> None:
    cost = record["cost"] if isfinite(record["cost"]) else repr(record["cost"])
    content = json.loads(json.dumps({"format": FORMAT, "version": FORMAT_VERSION, **record, "cost": cost}))
    try:
        with path.open("ab") as file:
            file.write(json.dumps({**content, "checksum": checksum(content)}).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise LsdslError(f"{path}: cannot save a run: {error.strerror}. The earlier runs are kept") from None
