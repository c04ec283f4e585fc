import os
import secrets

# Tests never use an installation's own servers; conftest.py points these at servers of their own.
os.environ.pop("DATABASE_URL", None)
os.environ.pop("REDIS_URL", None)

from alcoserver.settings import *  # noqa: F403

ALLOWED_HOSTS = ["testserver", "127.0.0.1"]
SECRET_KEY = secrets.token_urlsafe(50)
PASSWORD_HASHERS = [
    "django.contrib.auth.hashers.MD5PasswordHasher",
    "django.contrib.auth.hashers.PBKDF2PasswordHasher",
]
# Looks for a static file when it is asked for, instead of listing them all for every test client.
WHITENOISE_AUTOREFRESH = True
