"""From a file's codes and alleles to -1, 0 and +1."""
