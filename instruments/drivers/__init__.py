"""One driver a file, and what meters and stages share."""
