"""Find the markers and marker pairs behind a trait."""
