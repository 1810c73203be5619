"""Rewriting generators, with the coroutines that they drive, as plain functions that can be resumed."""
