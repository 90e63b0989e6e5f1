"""The ways from a traverse to emissivity and k."""
