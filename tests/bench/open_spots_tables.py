"""The tables of docs/open-spots.md, from the costs that docs/open-spots.jsonl records."""

import json
import re
from pathlib import Path

import numpy as np

from lsdsl.experiments.statistics import confidence_interval, holm, signed_rank_test

PAGE = Path(__file__).parents[2] / "docs" / "open-spots.md"
RECORD = PAGE.with_suffix(".jsonl")
EXTENDS = {
    "postponed_choice": "annealing",
    "go_with_the_winners": "annealing",
    "iterated_crossover": "genetic",
    "multi_parent_genetic": "genetic",
}


def recorded():
    """By problem and algorithm."""
    found = {}
    for entry in map(json.loads, RECORD.read_text().splitlines()):
        found.setdefault(entry["problem"], {})[entry["algorithm"]] = entry
    return found


def gaps_of(entry):
    """In percent, a row for each instance. NaN where a run is infeasible."""
    known = np.array([entry["best_known"][instance] for instance in entry["costs"]])[:, None]
    return (-100 if entry["maximize"] else 100) * (np.array(list(entry["costs"].values()), float) / known - 1)


def _p_and_lead(one, other):
    """An infeasible run loses by more than any other, and two of them tie."""
    worst = 3 * np.nanmax(np.abs([one, other])) + 1
    return signed_rank_test(
        (np.nan_to_num(other, nan=worst) - np.nan_to_num(one, nan=worst)).ravel().round(9)
    )


def verdicts(record):
    """For each problem and variant: the word, and the 95% interval of its gap less that of its original."""
    contests = {
        (problem, variant): (gaps_of(entries[variant]), gaps_of(entries[original]))
        for problem, entries in record.items()
        for variant, original in EXTENDS.items()
    }
    ps, leads = zip(*(_p_and_lead(*gaps) for gaps in contests.values()), strict=True)
    found = {}
    for (contest, (own, other)), p, lead in zip(contests.items(), holm(ps), leads, strict=True):
        word = "ties" if p >= 0.05 else "wins" if lead > 0 else "loses"
        found[contest] = word, confidence_interval((own - other)[np.isfinite(own - other)].tolist())
    return found


def _table(header, rows):
    return "".join("| " + " | ".join(row) + " |\n" for row in (header, ["---"] * len(header), *rows))


def _verdict_cell(word, interval):
    word = word if word == "ties" else f"**{word}**"
    if interval is None:
        return word
    mean, margin = np.mean(interval), np.ptp(interval) / 2
    digits = max(1 - int(np.floor(np.log10(margin or 1))), 0)
    return f"{word}, {round(mean, digits) + 0:+.{digits}f} ± {margin:.{digits}f}"


def _gap_cell(gaps):
    infeasible, hits = np.isnan(gaps).sum(), (gaps <= 0).sum()
    notes = [f"{infeasible} infeasible"] * bool(infeasible) + [f"{hits} at best"] * bool(hits)
    mean = f"{np.nanmean(gaps):#.3g}".rstrip(".") if infeasible < len(gaps) else "-"
    return mean + f" ({', '.join(notes)})" * bool(notes)


def _gap_rows(entries):
    columns = [gaps_of(entry) for entry in entries.values()]
    for row, instance in enumerate(entries["default"]["costs"]):
        yield [instance, *(_gap_cell(gaps[row]) for gaps in columns)]


def with_tables(text, record):
    """Each table follows a comment that names it."""
    found, names = verdicts(record), list(next(iter(record.values())))
    tables = {
        "verdicts": _table(
            ["", *(f"`{variant}`" for variant in EXTENDS)],
            ([problem, *(_verdict_cell(*found[problem, v]) for v in EXTENDS)] for problem in record),
        ),
        "gaps": _table(
            ["", *(name.replace("_", " ") for name in names)],
            (row for entries in record.values() for row in _gap_rows(entries)),
        ),
    }
    for name, table in tables.items():
        text, count = re.subn(rf"(<!-- {name} -->\n)(\|.*\n)*", rf"\g<1>{table}", text)
        assert count == 1, f"the page needs the comment <!-- {name} -->"
    return text
