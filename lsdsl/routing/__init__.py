"""The space of routes. Its code is not index-checked, so no user's function ever gets its state."""
