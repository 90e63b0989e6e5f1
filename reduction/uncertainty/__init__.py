"""How each source of error reaches a result."""
