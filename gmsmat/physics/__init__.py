"""Frequency response and DC power flow, as functions of plain arrays."""
