"""A traverse from start to finish: move, sample and record."""
