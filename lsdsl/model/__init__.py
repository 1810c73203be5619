"""Problems, their neighborhoods and spaces, and the state of a run."""
