"""A small file of each format, and what it holds."""

import numpy as np

from lsdsl.problems import QAP, TSP, VRP, JobShop, MaxCut
from lsdsl.run.encoding import instance_digest

POINTS = [[0, 0], [30.5, 4], [28, 41.25], [2, 37]]
NAMES = ["Zürich", "Saint Malo", "Oslo", "Köln"]
ROADS = [[0, 12.5, 7, 9], [11, 0, 3, 8], [7, 4.25, 0, 6], [9, 8, 5, 0]]
MACHINES, DURATIONS = [[0, 1, 2], [1, 0, 2]], [[3, 2, 4], [5, 1, 6]]
EVEN = [[0, 5, 7], [5, 0, 11], [7, 11, 0]]


def meaning(problem):
    names = (getattr(problem, field, None) for field in ("names", "job_names", "machine_names"))
    return problem.kind, instance_digest(problem), *names


def rows(table, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in table)


def named(table):
    return [[name, *row] for name, row in zip(NAMES, table, strict=True)]


SAMPLES = {
    "tsplib": (
        "NAME : four\nTYPE : TSP\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"
        + rows(([i + 1, *point] for i, point in enumerate(POINTS)), " ")
        + "EOF\n",
        lambda: TSP.from_coordinates(POINTS, metric="EUC_2D"),
    ),
    "explicit": (
        "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
        "EDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n5 7\n11\n",
        lambda: TSP.from_matrix(EVEN),
    ),
    "places": ("name,x,y\n" + rows(named(POINTS)), lambda: TSP.from_coordinates(POINTS, names=NAMES)),
    "globe": (
        "city,lat,lon\n" + rows(named(POINTS)),
        lambda: TSP.from_coordinates(POINTS, metric="great_circle", names=NAMES),
    ),
    "bare places": (rows(POINTS), lambda: TSP.from_coordinates(POINTS)),
    "bare named places": (rows(named(POINTS)), lambda: TSP.from_coordinates(POINTS, names=NAMES)),
    "matrix": (rows([["", *NAMES], *named(ROADS)]), lambda: TSP.from_matrix(ROADS, names=NAMES)),
    "bare matrix": (rows(ROADS), lambda: TSP.from_matrix(ROADS)),
    "vrplib": (
        "NAME : four\nTYPE : CVRP\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 12\n"
        "VEHICLES : 3\nNODE_COORD_SECTION\n"
        + rows(([i + 1, *point] for i, point in enumerate(POINTS)), " ")
        + "DEMAND_SECTION\n1 0\n2 5\n3 7\n4 2.5\nDEPOT_SECTION\n1\n-1\nEOF\n",
        lambda: VRP.from_coordinates(POINTS, metric="EUC_2D", demands=[0, 5, 7, 2.5], capacity=12),
    ),
    "solomon": (
        "four\n\nVEHICLE\nNUMBER CAPACITY\n3 12\n\nCUSTOMER\n"
        "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME\n"
        + rows(([i, *point, i, 10 * i, 500 - i, 2 * i] for i, point in enumerate(POINTS)), " "),
        lambda: VRP.from_coordinates(
            POINTS,
            metric="truncated",
            demands=range(4),
            capacity=12,
            windows=[(10 * i, 500 - i) for i in range(4)],
            service=range(0, 8, 2),
        ),
    ),
    "operations": (
        "job,machine,duration\nTür,saw,3.5\nTür,drill,2\nshelf,drill,5\nshelf,saw,1.25\n",
        lambda: JobShop(
            [[0, 1], [1, 0]],
            [[3.5, 2], [5, 1.25]],
            job_names=["Tür", "shelf"],
            machine_names=["saw", "drill"],
        ),
    ),
    "jobshop": ("2 3\n0 3 1 2 2 4\n1 5 0 1 2 6\n", lambda: JobShop(MACHINES, DURATIONS)),
    "taillard": (
        "jobs, machines, seeds\n2 3 11 12 0 0\nTimes\n3 2 4\n5 1 6\nMachines\n1 2 3\n2 1 3\n",
        lambda: JobShop(MACHINES, DURATIONS),
    ),
    "qap": (
        "3\n\n" + rows(EVEN, " ") + "\n1 2 3\n4 5 6\n7 8 9\n",
        lambda: QAP(EVEN, np.arange(1, 10).reshape(3, 3)),
    ),
    "gset": ("5 3\n1 2 1\n2 3 -1\n1 4 2\n", lambda: MaxCut(5, [(0, 1), (1, 2), (0, 3)], [1, -1, 2])),
}
