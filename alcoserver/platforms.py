"""Whether the embedded servers and the other packages are built for this Python and this machine.

`make` runs it before anything is installed, with whichever Python it was given, so it keeps to old syntax.
"""

import platform
import sys
import sysconfig

NEEDS = "Python 3.11 to 3.14, on Linux with glibc 2.28 or newer, for x86-64 or ARM64"


def misfit() -> str:
    """What this is that it should not be, or nothing. macOS has the packages too, but is not tested."""
    system, machine, (libc, libc_version) = platform.system(), platform.machine(), platform.libc_ver()
    python = platform.python_implementation() + " " + platform.python_version()
    if not python.startswith(("CPython 3.11.", "CPython 3.12.", "CPython 3.13.", "CPython 3.14.")):
        return python + ". Name another: make PYTHON=python3.12"
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        return "a free-threaded Python"
    if system not in ("Linux", "Darwin"):
        return system
    if machine not in ("x86_64", "aarch64", "arm64") or sys.maxsize < 2**32:
        return "a " + platform.architecture()[0] + " Python for " + machine
    if system == "Linux" and libc != "glibc":
        return "a Linux without glibc, such as Alpine"
    if system == "Linux" and [int(part) for part in libc_version.split(".")[:2]] < [2, 28]:
        return "glibc " + libc_version
    return ""


if __name__ == "__main__" and misfit():
    sys.exit("Alcoserver needs " + NEEDS + ". This is " + misfit() + ".")
