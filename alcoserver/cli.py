"""The `alcoserver` command: Django's management commands, with their servers seen to.

A command's class may set either of these to False:

- `needs_database`: nothing is started or created for it.
- `needs_migrations`: it gets the database as it is, even if empty.
"""

import os
import signal
import sys

from alcoserver.environment import StartupError
from alcoserver.serving.signals import Interrupted, interrupt_on_signals


def main() -> int:
    interrupt_on_signals()
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "alcoserver.settings")
    try:
        # Django takes a while to import, and Ctrl-C should be quiet during that too.
        from alcoserver.management.dispatch import dispatch

        try:
            return dispatch(sys.argv[1:])
        finally:
            sys.stdout.flush()
    except StartupError as error:
        print(error, file=sys.stderr)
        return 1
    except Interrupted as interruption:
        return 128 + interruption.number
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again at its last flush.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE


if __name__ == "__main__":
    sys.exit(main())
