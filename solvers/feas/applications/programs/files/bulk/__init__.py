"""Compiled reading of the ordinary lines of large MPS and LP files.

A kernel takes only what has one plain meaning, and stops before anything else. The reader in Python
takes that, as it takes all of a small file, so every diagnosis and every doubt is the reader's own.
"""
