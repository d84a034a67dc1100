"""The rules of each family of sets. Every module here is imported by itself."""
