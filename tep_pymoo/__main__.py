"""`python -m tep_pymoo` is the command `tep-pymoo`."""

import sys

from tep_pymoo.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
