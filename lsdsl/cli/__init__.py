"""The command line. It is the only part of lsdsl that imports `recipes`."""
