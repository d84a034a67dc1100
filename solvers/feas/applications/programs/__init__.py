"""The constraints of optimization problems, from their files."""
