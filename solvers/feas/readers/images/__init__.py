"""Pictures, and stacks of them in TIFF files."""
