"""Find the markers and marker pairs behind a trait."""

__version__ = "0.1.0"
