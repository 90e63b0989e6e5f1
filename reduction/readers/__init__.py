"""Readers of tables and logger exports."""
