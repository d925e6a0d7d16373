"""One reader for each matrix format."""
