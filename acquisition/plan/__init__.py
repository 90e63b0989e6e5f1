"""The plan: its tables, its checks and its steps."""
