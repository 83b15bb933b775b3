"""The flag `--separator`, which loads a user's function from a Python file."""

import argparse
import os
import runpy
import sys
from collections.abc import Callable
from typing import Any

from bnp_rcd.cli.options import add_repeatable
from bnp_rcd.problem.errors import InputError


def add_argument(parser: argparse.ArgumentParser) -> None:
    """Declare `--separator`."""
    text = "run this Python file, and call its function NAME for cuts of your own"
    add_repeatable(parser, "--separator", metavar="FILE:NAME", help=text)


def files(args: argparse.Namespace) -> list[str]:
    """The files that the flag names, which no output may overwrite."""
    return [given.rpartition(":")[0] for given in args.separator]


def load(args: argparse.Namespace) -> list[Callable[..., Any]]:
    """The functions that the flag names. An error in a user's own code keeps its traceback."""
    functions = []
    for given in args.separator:
        path, _, name = given.rpartition(":")
        if not path or not name.isidentifier():
            raise InputError(f"--separator: {given!r} is not FILE:NAME, such as my_cuts.py:two_paths")
        if not os.path.isfile(path):
            raise InputError(f"{path}: there is no such file")
        sys.path.insert(0, os.path.dirname(os.path.abspath(path)))  # as for a script, so that it finds its neighbours
        try:
            function = runpy.run_path(path).get(name)
        finally:
            sys.path.pop(0)
        if not callable(function):
            raise InputError(f"{path}: it defines no function {name}")
        functions.append(function)
    return functions
