"""The bridge to numba, which compiles what the front end or the back end refuses."""
