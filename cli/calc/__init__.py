"""The calculators under `calc`."""
