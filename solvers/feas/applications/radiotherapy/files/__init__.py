"""The files of treatment planners."""
