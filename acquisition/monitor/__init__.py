"""Before a run and after it: logging every channel, and moving the probe by hand."""
