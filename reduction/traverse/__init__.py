"""From a run file or a table to the calibrated traverse that every method takes."""
