# Importing it installs the table of moved names, which has some of this package too.
import measurements  # noqa: F401
