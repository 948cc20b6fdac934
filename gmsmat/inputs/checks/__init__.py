"""From tables that have been read to a checked case: a module for each of its parts."""
