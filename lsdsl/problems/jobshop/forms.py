"""The forms in which a file may hold a job shop."""

from lsdsl.problems.files import limits
from lsdsl.problems.files.forms import Account, Form, Hints, Kind
from lsdsl.problems.files.table import peek, without_title
from lsdsl.problems.files.text import Text
from lsdsl.problems.jobshop.files import Operations, parse_layout
from lsdsl.problems.jobshop.model import JobShop
from lsdsl.problems.jobshop.tables import parse_table


def _accounted(operations: Operations, name: str, account: Account) -> tuple[JobShop, Account]:
    machines, durations, job_names, machine_names = operations
    shop = JobShop(machines, durations, job_names=job_names, machine_names=machine_names, name=name)
    count = len({machine for job in shop.machines for machine in job})
    return shop, {"size": f"{len(machines)} jobs, {count} machines, {shop.size} operations"} | account


def _from_layout(text: Text, hints: Hints) -> tuple[JobShop, Account]:
    operations, chosen, layout = parse_layout(text, hints.instance)
    return _accounted(operations, chosen or hints.name, {"notes": [layout]})


def _from_table(text: Text, hints: Hints) -> tuple[JobShop, Account]:
    operations, account = parse_table(text, hints)
    return _accounted(operations, hints.name, account)


LAYOUT = Form("jobshop", (), "a job shop", "--problem jobshop", _from_layout)
OPERATIONS = Form("jobshop", ("operations",), "a table of operations", "--layout operations", _from_table)


def _guess(text: Text, hints: Hints) -> list[Form]:
    rows = without_title(peek(text)).rows
    return [OPERATIONS] if hints.columns or (len(set(map(len, rows))) == 1 and len(rows[0]) > 2) else []


JOBSHOP = Kind("jobshop", (LAYOUT, OPERATIONS), JobShop.generate, "15x15", limits.OPERATIONS, _guess)
