"""Genotypes, traits and maps, and their analysis."""
