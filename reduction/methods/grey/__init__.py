"""The 1968 layer method, which takes the medium as grey."""
