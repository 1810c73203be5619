"""The one way from a loop to a problem: try a move, commit it, and ask what is broken."""
