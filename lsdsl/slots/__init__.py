"""The slots of the template, one file for each kind."""
