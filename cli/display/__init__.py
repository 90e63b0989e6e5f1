"""What the commands show in the terminal, and the keys they read from it."""
