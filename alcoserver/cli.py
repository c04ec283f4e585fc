"""The `alcoserver` command: Django's management commands, with their servers seen to.

A command's class may set any of these to False:

- `needs_database`: nothing is started or created for it.
- `needs_migrations`: it gets the database as it is, even if empty.
- `needs_clean_up`: a signal ends it on the spot, unless it has installed handlers of its own by then.
"""

import gc
import os
import signal
import sys

from alcoserver.environment import StartupError
from alcoserver.serving.signals import Interrupted, exit_on_signals, raise_if_interrupted


def main() -> int:
    exit_on_signals()
    # Until Django is set up. Searching the imports for garbage took a third of a short command's time.
    gc.disable()
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "alcoserver.settings")
    try:
        # Django takes a while to import, and Ctrl-C should be quiet during that too.
        from alcoserver.management.dispatch import dispatch

        try:
            return dispatch(sys.argv[1:])
        except Exception:
            # Libraries may dress an interruption up as some other error.
            raise_if_interrupted()
            raise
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
