"""`python -m bnp_rcd` is `bnp-rcd`."""

import os
import sys

if __name__ == "__main__":
    # `python -m` puts the working folder first on the path, where a user's random.py would hide Python's own. The
    # package is imported by now, so it is found even if it lies there.
    if not sys.flags.safe_path and os.path.isdir(sys.path[0]) and os.path.samefile(sys.path[0], os.curdir):
        del sys.path[0]

    from bnp_rcd.cli import main

    sys.exit(main())
