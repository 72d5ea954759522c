"""What the commands and the Python API share, from files to results. Start at `run.py`."""
