"""Whole tasks, from a case to a checked answer."""
