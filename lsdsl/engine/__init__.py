"""The state of a search, and how it evaluates, counts and remembers."""
