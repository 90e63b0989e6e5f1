"""The front panel in a browser. Like the command line, it only calls and shows."""
