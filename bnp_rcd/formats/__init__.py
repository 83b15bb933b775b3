"""Reading and writing files: instances as JSON, tables or VRPLIB, results and checkpoints as JSON, and plans as
tables and maps.

It may import `problem`.

A new format gets a module here, or a package as `tables` and `vrplib` have, and `reader.read` chooses it.
docs/extending.md lists the steps.

The formats share `source` (a file's text), `atomic` (safe writing), `keys` (names as users spell them), `numerals`
(numbers as users write them), `strict_json`, `declared` (JSON against a type), and `text` (escapes for output).
"""

from bnp_rcd.formats.reader import read

__all__ = ["read"]
