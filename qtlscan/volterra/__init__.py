"""Volterra filters: polynomial models of a signal and its past."""
