"""The front end: from Python source to the IR. It works out what is known, and inlines the rest."""
