"""Stored formats: the journal, the HDF5 run and calibration files."""
