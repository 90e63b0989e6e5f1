"""Role protocols, links and drivers."""
