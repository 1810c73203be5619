"""The protocol: what a problem is made of, and the values and random numbers that it works with."""
