"""The plan, the traverse sequence, interlocks and calibration runs."""
