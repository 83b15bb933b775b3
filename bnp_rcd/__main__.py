"""`python -m bnp_rcd` is `bnp-rcd`."""

import sys

from bnp_rcd.cli import main

if __name__ == "__main__":
    sys.exit(main())
