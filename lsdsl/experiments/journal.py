"""Files of one line of JSON for each finished run. docs/compare.md and design.md give the formats."""

import json
import os
import re
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

from lsdsl.errors import LsdslError
from lsdsl.model.goals import ranks_in
from lsdsl.run.encoding import checksum

Record = dict[str, Any]
# These may be infinite, which JSON holds as a string. A ranked cost is a list.
_AMOUNTS = ("cost", "violation")


class Format(NamedTuple):
    name: str
    version: int
    owner: str


COMPARISON = Format("lsdsl-run", 1, "a comparison")


def _as_json(amount: Any) -> Any:
    return list(map(_as_json, amount)) if ranks_in(amount) else amount if isfinite(amount) else repr(amount)


def _amount(held: Any) -> Any:
    return tuple(map(_amount, held)) if ranks_in(held) else float(held) if isinstance(held, str) else held


def _whole_lines(path: Path, form: Format) -> list[bytes]:
    """The lines, less a last one that a crash cut short."""
    try:
        *lines, last = re.split(rb"\n|\r(?!\n)", path.read_bytes())
    except OSError as error:
        raise LsdslError(f"{path}: cannot read the results: {error.strerror}") from None
    try:
        json.loads(last)
    except ValueError:
        opening = json.dumps({"format": form.name})[:-1].encode()
        if last[: len(opening)] == opening[: len(last)]:
            return lines
    return [*lines, last]


def read(path: Path, form: Format = COMPARISON) -> list[Record]:
    records = []
    for number, line in enumerate(_whole_lines(path, form), 1):
        if not line.strip():
            continue
        try:
            record = json.loads(line)
        except ValueError:
            record = None
        if not isinstance(record, dict) or record.get("format") != form.name:
            problem = f"this is not a run of {form.owner}"
        elif isinstance(record.get("version"), int) and record["version"] > form.version:
            problem = f"the run has the newer format {record['version']}, so upgrade lsdsl"
        elif record.pop("checksum", None) != checksum(record):
            problem = "the run is damaged (its checksum is wrong)"
        else:
            del record["format"], record["version"]
            records.append(record | {k: _amount(record[k]) for k in _AMOUNTS if k in record})
            continue
        raise LsdslError(f"{path}, line {number}: {problem}. The file is left as it is")
    return records


def open_for_more(path: Path, form: Format = COMPARISON) -> list[Record]:
    """The runs so far. Afterwards the file exists, and ends after a whole line."""
    records = read(path, form) if path.exists() else []
    try:
        with path.open("ab") as file:
            whole = sum(len(line) + 1 for line in _whole_lines(path, form))
            if whole > file.tell():
                file.write(b"\n")
            else:
                file.truncate(whole)
    except OSError as error:
        raise LsdslError(f"{path}: cannot write the results: {error.strerror}") from None
    return records


def append(path: Path, record: Record, form: Format = COMPARISON) -> None:
    endless = {field: _as_json(record[field]) for field in _AMOUNTS if field in record}
    content = json.loads(json.dumps({"format": form.name, "version": form.version, **record, **endless}))
    try:
        with path.open("ab") as file:
            file.write(json.dumps({**content, "checksum": checksum(content)}).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise LsdslError(f"{path}: cannot save a run: {error.strerror}. The earlier runs are kept") from None
