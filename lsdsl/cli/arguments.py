"""The commands' options. Each is named like its keyword in Python."""

import argparse
import re
from typing import Any, NoReturn

from lsdsl.errors import LsdslError
from lsdsl.version import __version__

DEFAULT_SECONDS = 5.0
_INSTANCE = "a file, or a generated instance: tsp:1000, vrp:1000, jobshop:15x15, qap:50, maxcut:2000"
_ALGORITHM = "a recipe's name, or an expression such as 'tabu_search(tenure=7)'"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # or --depot -33.9,18.4 would lack its value

    def error(self, message: str) -> NoReturn:
        raise LsdslError(f"{message} (see {self.prog} --help)")


def count(text: str) -> float:
    """Counts may be written like 1e6."""
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def number(text: str) -> float:
    return count(text)


def _add_shared(command: argparse.ArgumentParser, plot: str | None) -> None:
    add = command.add_argument
    add("--seconds", type=number, metavar="S", help=f"time for a run (with no budget: {DEFAULT_SECONDS:g})")
    add("--evaluations", type=count, metavar="N", help="evaluations for a run")
    add("--workers", type=count, metavar="N", help="how many cores to use")
    add("--scheduler", metavar="ADDRESS", help="use this Dask cluster")
    add(
        "--problem",
        metavar="KIND",
        help="tsp, vrp, jobshop, tasks, qap, maxcut or qubo, if the content does not tell",
    )
    add(
        "--layout",
        metavar="NAME",
        help="a table's: places, stops, matrix, labelled_matrix, roads, operations or tasks; "
        "else flexible, psplib or patterson",
    )
    add(
        "--columns", metavar="TITLE=NAME,...", help="what the file's columns mean, as in Ort=name,Zeit=ignore"
    )
    add("--metric", metavar="NAME", help="for places great_circle, euclidean, EUC_2D, ...; else (a)symmetric")
    add("--open-path", action="store_true", help="a path through the cities, with no way back")
    add("--first", metavar="CITY", help="begin the open path here: a name, or a number from 0")
    add("--last", metavar="CITY", help="end the open path here")
    add(
        "--depot",
        metavar="STOP",
        help="where the vehicles set out: a name, a row from 0, or a position such as 54.32,10.12",
    )
    add("--capacity", type=number, metavar="LOAD", help="what a vehicle can carry")
    add("--vehicles", type=count, metavar="N", help="how many there are (default: as many as it takes)")
    add(
        "--speed",
        type=number,
        metavar="V",
        help="distance per hour; with bare times in a plane, per unit of time",
    )
    add("--matrix", metavar="FILE", help="the distances between the stops: a file, FILE:SHEET, or a sheet")
    add("--times", metavar="FILE", help="the travel times between the stops; with clock times, in minutes")
    add("--encoding", metavar="NAME", help="the file's code page, if it is not Unicode or Windows-1252")
    if plot:
        add("--plot", metavar="FILE", help=plot)
    add("--json", action="store_true", help="print one JSON object")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="lsdsl", description="Local search algorithms as short expressions.", allow_abbrev=False
    )
    top.add_argument("--version", action="version", version=f"lsdsl {__version__}")
    commands = top.add_subparsers(dest="command", required=True)

    solve = commands.add_parser("solve", help="solve one instance", allow_abbrev=False)
    add = solve.add_argument
    add("source", metavar="INSTANCE", help=_INSTANCE)
    add("--algorithm", metavar="EXPRESSION", help=f"{_ALGORITHM} (default: one that suits the instance)")
    _add_shared(solve, "draw the solution and its cost against time")
    add("--target", type=number, metavar="COST", help="stop at this cost or better")
    add("--seed", type=count, metavar="N", help="(default: drawn, and reported)")
    add("--instance", metavar="NAME", help="which instance or sheet of several; or write FILE:NAME")
    add("--start", metavar="FILE", help="begin with this solution")
    add("--output", metavar="FILE", help="write the solution")
    add("--checkpoint", metavar="PATH", help="save the run here, and go on from here")
    add("--check", action="store_true", help="verify every delta (slow)")

    compare = commands.add_parser("compare", help="compare algorithms", allow_abbrev=False)
    add = compare.add_argument
    add("sources", metavar="INSTANCE", nargs="+", help=_INSTANCE)
    add(
        "--algorithm",
        metavar="[NAME=]EXPRESSION",
        action="append",
        required=True,
        help=f"{_ALGORITHM}, or 'default'; give it once for each",
    )
    _add_shared(compare, "draw cost against time")
    add("--seeds", type=count, default=10, metavar="N", help="run with the seeds 1 to N (default: 10)")
    add(
        "--best-known",
        metavar="FILE",
        help="a CSV with the columns instance and best_known, and perhaps target",
    )
    add("--results", metavar="FILE", help="save each run here, and go on from here")
    add("--csv", metavar="FILE", help="export the runs")

    design = commands.add_parser(
        "design", help="find the best algorithm for some instances", allow_abbrev=False
    )
    add = design.add_argument
    add("sources", metavar="INSTANCE", nargs="+", help=_INSTANCE)
    add("--budget", type=number, required=True, metavar="S", help="time for all of it, compiling included")
    add("--recipe", metavar="EXPRESSION", help=f"tune only the numbers of this: {_ALGORITHM}")
    _add_shared(design, None)
    add("--seed", type=count, metavar="N", help="(default: drawn, and reported)")
    add("--checkpoint", metavar="PATH", help="save each run here, and go on from here")

    listing = commands.add_parser("recipes", help="list the recipes with their expressions and classes")
    listing.add_argument("--json", action="store_true", help="print one JSON object")
    return top
