"""The plan as a form: its keys, its unsaved text, and its errors."""
