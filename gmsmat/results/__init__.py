"""Schedules, their files and their verification. Nothing here knows the formulation."""
