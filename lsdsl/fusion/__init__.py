"""A loop of the template with its slots, written as one function, and run in short turns."""
