"""The workflow's logic: from a config file to planned points, HDF5 files and tables."""
