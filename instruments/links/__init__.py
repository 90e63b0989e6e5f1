"""Bytes and lines to and from an instrument."""
