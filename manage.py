#!/usr/bin/env python
"""The `alcoserver` command, under the name that Django users look for."""

import sys

from alcoserver.cli import main

if __name__ == "__main__":
    sys.exit(main())
