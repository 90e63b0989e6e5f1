"""The whole flame at once: smooth real-gas profiles, fitted to all readings together."""
