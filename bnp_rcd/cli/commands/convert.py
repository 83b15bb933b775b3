"""Write an instance as JSON, a workbook or a folder of CSV files. Convert a shipped instance to get a template."""

import argparse

from bnp_rcd.cli import options
from bnp_rcd.formats.replacing import FileKind, ensure_replaceable
from bnp_rcd.formats.writer import write


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the instance, and the file or folder to write."""
    options.add_instance_arguments(parser)
    parser.add_argument("output", metavar="OUTPUT", help="a .json or .xlsx file, or a new folder for CSV files")
    options.add_force_argument(parser)


def run(args: argparse.Namespace) -> int:
    """Write the instance with the flags applied."""
    if not args.force:
        ensure_replaceable(args.output, FileKind.INSTANCE, [args.instance])
    write(options.load_instance(args), args.output, force=args.force)
    return 0
