"""Running a function on proxies for its arrays, which note each scalar operation in a graph."""
