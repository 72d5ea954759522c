"""`python -m qtlscan`."""

from qtlscan.cli import main

main()
