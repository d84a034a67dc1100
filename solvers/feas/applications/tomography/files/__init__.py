"""The files of a tomographic scan, of which only the rows that are needed are read."""
