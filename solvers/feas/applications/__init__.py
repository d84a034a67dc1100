"""Problem builders, a folder for each application."""
