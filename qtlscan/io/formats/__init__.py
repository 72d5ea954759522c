"""Genotype formats, one module each."""
