"""One thin click command per file."""
