"""The commands. Each module that has an `app` adds its own."""
