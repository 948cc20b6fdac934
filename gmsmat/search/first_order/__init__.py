"""A search of the extensive form that starts from a first-order solution of its LP.

It works on the matrices alone, and suits models whose LP is too large for the simplex method.
"""
