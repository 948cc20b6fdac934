"""A long horizon, planned window by window.

``planner`` tells the course of the search. It chooses dates (``dating``), and then passes over the
horizon (``sweeps``) to price each window (``pricing``) and to operate it (``operating``). The
prices prove a bound for all dates (``bounding``), and show which jobs should move.
"""
