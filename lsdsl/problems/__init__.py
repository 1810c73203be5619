"""The built-in problems, and `read` for their files."""

from lsdsl.problems.base import Instance
from lsdsl.problems.jobshop.model import JobShop
from lsdsl.problems.maxcut.model import QUBO, MaxCut
from lsdsl.problems.qap.model import QAP
from lsdsl.problems.reading import read
from lsdsl.problems.tsp.model import TSP
from lsdsl.problems.vrp.model import VRP

__all__ = ["QAP", "QUBO", "TSP", "VRP", "Instance", "JobShop", "MaxCut", "read"]
