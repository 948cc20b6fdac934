"""Benders decomposition of any two-stage problem given as matrices."""
