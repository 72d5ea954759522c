"""What qtlscan writes, and reads back."""
