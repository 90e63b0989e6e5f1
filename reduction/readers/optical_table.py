from .tables.optical_constants import read_optical_table

__all__ = ["read_optical_table"]
