"""The command line: argument parsing and printing only."""

from bnp_rcd.cli.frame import main

__all__ = ["main"]
