"""Methods that linearize all the constraints at once."""
