"""For servers whose clock a test can set: it runs so many seconds ahead as the file `CLOCK_FILE` says."""

import os
from datetime import timedelta
from pathlib import Path

from django.utils import timezone

from alcoserver.settings import *  # noqa: F403

SESSION_COOKIE_AGE = 100 * 24 * 3600

_now = timezone.now
timezone.now = lambda: _now() + timedelta(seconds=float(Path(os.environ["CLOCK_FILE"]).read_text()))
