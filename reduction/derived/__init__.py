"""What follows from the methods' results: references, particle loading and wall flux."""
