"""The Python API: thin functions over the pipeline, whose messages name keywords."""
