"""Stage 3, for logger exports: channels against time, in each logger's format."""
