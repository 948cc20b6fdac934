"""The model's rows and columns, a file for each family. Numbers in brackets are the equations of
Li, Wang and Li (2023), Front. Energy Res. 11:1280678."""

from gmsmat.formulation.assembly import build, formulate
from gmsmat.formulation.extraction import schedule_from

__all__ = ["build", "formulate", "schedule_from"]
