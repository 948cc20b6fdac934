"""The case: one schema that drives reading, checking, writing and the manual."""
