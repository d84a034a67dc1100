"""The rules of each family of sets. Every module here is found and imported at start-up."""
