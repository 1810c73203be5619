"""Running a function on stand-ins for its arrays, which note each scalar operation in a graph."""
