"""The built-in problems. A new one is entered here, and nowhere else outside its folder."""

from lsdsl.problems.jobshop.forms import JOBSHOP
from lsdsl.problems.maxcut.forms import MAXCUT, QUBO_KIND
from lsdsl.problems.qap.forms import QAP_KIND
from lsdsl.problems.tasks.forms import TASKS
from lsdsl.problems.tsp.forms import TSP_KIND
from lsdsl.problems.vrp.forms import VRP_KIND

KINDS = {kind.name: kind for kind in (TSP_KIND, VRP_KIND, JOBSHOP, TASKS, QAP_KIND, MAXCUT, QUBO_KIND)}
FORMS = tuple(form for kind in KINDS.values() for form in kind.forms)
