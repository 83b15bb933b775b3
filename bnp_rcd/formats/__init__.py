"""Files: instances as JSON, tables or VRPLIB, and results."""

from bnp_rcd.formats.reader import read

__all__ = ["read"]
