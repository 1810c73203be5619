"""Sizes beyond which input is refused at once. docs/files.md states them."""

FILE_BYTES = 512 * 2**20
LINES = 60_000_000
CELLS = 30_000_000  # of a table other than a matrix
CITIES = 2_000_000
STOPS = 100_001  # the depot included
MATRIX_ROWS = 10_000
ROADS = 5_000_000
QAP_SIZE = 3_000
OPERATIONS = 200_000
VERTICES = 10_000_000
EDGES = 50_000_000
DICT_CHARACTERS = 20_000_000  # Python's parser takes a hundred times the room of its text
