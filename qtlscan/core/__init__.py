"""Sparse polynomial regression on arrays. Nothing here knows of genetics or files."""
