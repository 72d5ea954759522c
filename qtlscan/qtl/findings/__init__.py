"""From a penalised fit to the terms that are significant genome-wide. Start at `analysis.py`."""
