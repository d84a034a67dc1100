"""Readers of users' files. None of them unpickles or executes anything."""
