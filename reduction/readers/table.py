from .tables.traverse_table import TABLE_SUFFIXES

__all__ = ["TABLE_SUFFIXES"]
