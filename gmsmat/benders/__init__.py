"""Benders decomposition of any two-stage problem given as matrices."""

from gmsmat.benders.driver import solve
from gmsmat.benders.incumbent import Answer
from gmsmat.matrix import Model, TwoStage

__all__ = ["Answer", "Model", "TwoStage", "solve"]
