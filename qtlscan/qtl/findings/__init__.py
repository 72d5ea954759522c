"""The genome-wide test of main effects and pairs. Start at `find.py`."""
