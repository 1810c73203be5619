"""The space of schedules, `tasks`. The built-in job shop shares its graph and its moves."""
