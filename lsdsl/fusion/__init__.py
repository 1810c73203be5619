"""A loop of the template with its slots, rewritten as one function, and run in short turns."""
