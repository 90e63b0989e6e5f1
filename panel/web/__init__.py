"""The way from a browser to the panel: the server, its guard, its routes and its page."""
