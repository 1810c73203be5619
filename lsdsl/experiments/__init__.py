"""Comparing algorithms, and drawing what they did."""
