"""Scans: the best of all terms for a vector, without the matrix. Start at `query.py`."""
