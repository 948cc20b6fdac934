"""The model's rows and columns, a file for each family. Numbers in brackets are the equations of
Li, Wang and Li (2023), Front. Energy Res. 11:1280678."""

from gmsmat.formulation.assembly import build, formulate, formulate_whole
from gmsmat.formulation.choices import ModelOptions
from gmsmat.formulation.extraction import schedule_from

__all__ = ["ModelOptions", "build", "formulate", "formulate_whole", "schedule_from"]
