"""From Python functions and generators to machine code, through one IR. docs/architecture.md is its guide."""
