"""What the benchmarks share."""

import csv
import os
import sys
from pathlib import Path

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode


def best_known():
    if not DATA.is_dir():
        sys.exit(f"The public instances are needed in {DATA}")
    with open(DATA / "best_known.csv") as file:
        return {
            row["instance"]: (DATA / row["file"], float(row["best_known"])) for row in csv.DictReader(file)
        }


def pin_to_one_core():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def report(work, figure, target, met):
    print(f"| {work} | {figure} | {target} | {'met' if met else 'MISSED'} |", flush=True)


def chosen(sections):
    """The sections named on the command line, or all."""
    names = sys.argv[1:] or list(sections)
    if unknown := set(names) - set(sections):
        sys.exit(f"unknown sections {sorted(unknown)}: choose from {', '.join(sections)}")
    return [sections[name] for name in names]
