"""Fits of a real gas, with its particles, to the readings."""
