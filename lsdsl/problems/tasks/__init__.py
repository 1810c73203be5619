"""Files that hold a problem on `tasks`."""
