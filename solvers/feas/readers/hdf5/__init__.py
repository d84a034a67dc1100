"""HDF5 files, with the links and the external storage that they lead to."""
