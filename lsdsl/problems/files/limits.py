"""Sizes beyond which input is refused at once. docs/files.md states them."""

FILE_BYTES = 512 * 2**20
CITIES = 2_000_000
MATRIX_ROWS = 10_000
QAP_SIZE = 3_000
OPERATIONS = 200_000
VERTICES = 10_000_000
EDGES = 50_000_000
