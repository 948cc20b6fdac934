"""The case: its schema, and reading, checking, writing and importing it."""
