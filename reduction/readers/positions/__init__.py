"""Stage 4, for logger exports: where the probe was at each reading."""
