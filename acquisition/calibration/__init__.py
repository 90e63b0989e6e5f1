"""Calibrating the radiometer on a black body."""
