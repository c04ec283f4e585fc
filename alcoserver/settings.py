"""Settings come from the environment, and are safe where it says nothing. docs/running.md lists them."""

import os
import re
from contextlib import suppress
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any

from django.urls import reverse_lazy

from alcoserver import environment, forwarding, outsiders


def _setting(name: str, default: str = "") -> str:
    return os.environ.get(f"ALCOSERVER_{name}", "").strip() or default


def _flag(name: str) -> bool:
    return _setting(name).lower() in {"1", "true", "yes"}


def _listed(name: str) -> list[str]:
    return [item.strip() for item in _setting(name).split(",") if item.strip()]


def _number(name: str, default: float) -> float:
    with suppress(ValueError):
        if 0 < (number := float(_setting(name) or default)) < 1e9:
            return number
    raise environment.StartupError(f"ALCOSERVER_{name} must be a number above zero.")


def _count(name: str, default: int, *, least: int) -> int:
    if (text := _setting(name, str(default))).isdecimal() and int(text) >= least:
        return int(text)
    raise environment.StartupError(f"ALCOSERVER_{name} must be a whole number, {least} or more.")


DATA_DIR = environment.data_dir()
SECRET_KEY = environment.secret_key()
DEBUG = _flag("DEBUG")
STOP_SECONDS = _number("STOP_SECONDS", 15)
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", *_listed("ALLOWED_HOSTS")]
TRUSTED_PROXIES = forwarding.named_proxies(_listed("TRUSTED_PROXIES"))
CSRF_FAILURE_VIEW = "measurements.web.api.errors.forgery_suspected"

if _flag("HTTPS"):
    # This counts only while no proxy is named, or the redirect would never end. A caller who sends the
    # header falsely gains nothing but an unencrypted answer.
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^health/$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

INSTALLED_APPS = [
    "alcoserver",
    "measurements.outbox",
    "measurements.web",
    "measurements.ledger",
    "measurements.sites",
    "measurements.logins",
    "measurements.approvals",
    "measurements.instruments",
    "measurements.vessels",
    "measurements.parties",
    "measurements.gauging",
    "measurements.calculator",
    "measurements.recalculation",
    "measurements.downloads",
    "measurements.stock",
    "measurements.jobs",
    "measurements.sheets",
    "measurements.visits",
    "measurements.inspection",
    "measurements.home",
    "measurements.demo",
    "unfold.apps.BasicAppConfig",
    "measurements.web.apps.SiteConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.contrib.postgres",
    "axes",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "measurements.request_id.middleware",
    "alcoserver.forwarding.middleware",
    "alcoserver.logs.access_log",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "measurements.language.middleware",
    "measurements.web.middleware.Guard",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "measurements.logins.sessions.middleware",
    "measurements.web.uploads.limit_uploads",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "alcoserver.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True
DATA_UPLOAD_MAX_MEMORY_SIZE = 5 * 1024 * 1024
TIME_ZONE = "UTC"
# Workers, commands and the API keep to this one. Only pages are shown in the other.
LANGUAGE_CODE = "en-gb"
PAGE_LANGUAGE = _setting("LANGUAGE", LANGUAGE_CODE).lower().replace("_", "-")
if not re.fullmatch(r"[a-z]{2,3}(-[a-z0-9]{2,8})*", PAGE_LANGUAGE):
    raise environment.StartupError("ALCOSERVER_LANGUAGE must be a language's code, such as pl or pt-br.")
LOCALE_PATHS = [Path(_setting("LOCALE_DIR") or Path(__file__).with_name("locale")).absolute()]

DATABASES: dict[str, Any] = {
    "default": {**environment.database(), "CONN_HEALTH_CHECKS": True, "CONN_MAX_AGE": None}
}
DATABASES["default"]["OPTIONS"].setdefault("connect_timeout", 5)
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "sites.User"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = reverse_lazy("admin:login")
LOGIN_REDIRECT_URL = reverse_lazy("admin:index")
SESSION_COOKIE_AGE = 12 * 3600
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
# Not by address: behind a proxy or a warehouse's router, one address would lock everybody out.
AXES_LOCKOUT_PARAMETERS = "measurements.sites.authentication.by_account"
AXES_LOCKOUT_TEMPLATE = "sites/locked_out.html"
AXES_ENABLE_ADMIN = AXES_VERBOSE = False
AXES_DISABLE_ACCESS_LOG = True
AXES_SENSITIVE_PARAMETERS = ["username", "ip_address", "code"]

_ROLES = ("operator", "metrologist", "manager", "inspector")
SECOND_FACTOR_ROLES = frozenset(role.lower() for role in _listed("SECOND_FACTOR_ROLES"))
if not SECOND_FACTOR_ROLES.issubset(_ROLES):
    raise environment.StartupError(f"ALCOSERVER_SECOND_FACTOR_ROLES takes any of: {', '.join(_ROLES)}.")
OIDC_ISSUER = _setting("OIDC_ISSUER")
OIDC_CLIENT_ID = _setting("OIDC_CLIENT_ID")
OIDC_CLIENT_SECRET = _setting("OIDC_CLIENT_SECRET")
OIDC_NAME = _setting("OIDC_NAME", "single sign-on")
if bool(OIDC_ISSUER) != bool(OIDC_CLIENT_ID):
    raise environment.StartupError(
        "Single sign-on needs ALCOSERVER_OIDC_ISSUER and ALCOSERVER_OIDC_CLIENT_ID."
    )
if not re.fullmatch(r"|https://\S+|http://(localhost|127\.0\.0\.1|\[::1\])(:\d+)?(/\S*)?", OIDC_ISSUER):
    raise environment.StartupError("ALCOSERVER_OIDC_ISSUER must be an address that starts with https://.")

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "measurements.sites.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["measurements.web.api.permissions.HasTheDuty"],
    "DEFAULT_PARSER_CLASSES": ["measurements.web.api.parsing.ExactJSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "measurements.web.api.paging.KeysetPagination",
    "DEFAULT_SCHEMA_CLASS": "measurements.web.api.schema.AutoSchema",
    "DEFAULT_METADATA_CLASS": None,
    "EXCEPTION_HANDLER": "measurements.web.api.errors.handle",
    "TEST_REQUEST_DEFAULT_FORMAT": "json",
}
FILTERS_EMPTY_CHOICE_LABEL = "—"
SPECTACULAR_SETTINGS: dict[str, Any] = {
    "TITLE": "Alcoserver",
    "DESCRIPTION": "Measurement records of bonded warehouses. Numbers are decimal strings.",
    "VERSION": version("alcoserver"),
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_PERMISSIONS": ["rest_framework.permissions.IsAuthenticated"],
    "COMPONENT_SPLIT_REQUEST": True,
    # Choices stay where they are used, so that adding one renames no component.
    "POSTPROCESSING_HOOKS": [],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None},
}

_TEAL = "f0fdfa ccfbf1 99f6e4 5eead4 2dd4bf 14b8a6 0f766e 0f766e 115e59 134e4a 042f2e"
UNFOLD = {
    "SITE_TITLE": "Alcoserver",
    "SITE_HEADER": "Alcoserver",
    "SITE_URL": None,
    "SITE_ICON": f"{STATIC_URL}web/icon.svg",
    "SITE_FAVICONS": [
        {"rel": "icon", "type": "image/svg+xml", "href": f"{STATIC_URL}web/icon.svg"},
        {"rel": "apple-touch-icon", "href": f"{STATIC_URL}jobs/icon-192.png"},
        {"rel": "manifest", "href": f"{STATIC_URL}jobs/manifest.json"},
    ],
    "STYLES": [f"{STATIC_URL}web/pages.css"],
    "SCRIPTS": [f"{STATIC_URL}web/pages.js"],
    "COLORS": {
        "primary": {
            str(weight): f"#{shade}"
            for weight, shade in zip((50, *range(100, 1000, 100), 950), _TEAL.split(), strict=True)
        }
    },
}

CELERY_BROKER_URL = environment.broker_url()
CELERY_BROKER_TRANSPORT_OPTIONS = {
    # Lets several installations share one Redis.
    "global_keyprefix": _setting("QUEUE_PREFIX", "alcoserver") + ":",
    # The sweep redoes the work of a message that a dead worker held. kombu's own record of such messages
    # adds nothing to that, and its attempt to give them back ends a worker whose broker has gone.
    "ack_emulation": False,
    # A request must not wait long for a broker that is down: the sweep does what its message would have.
    "max_retries": 0,
    "socket_connect_timeout": 1,
    "socket_timeout": 5,
    **environment.broker().transport_options,
}
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_TASK_DEFAULT_QUEUE = "results"
# A task whose name starts with `batches.` is long work, and never stands in front of a gauging.
CELERY_TASK_ROUTES = {"batches.*": {"queue": "batches"}}
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
# After its default of 4 seconds, Celery would kill each new process of low priority on a busy machine.
CELERY_WORKER_PROC_ALIVE_TIMEOUT = 60
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
SWEEP_SECONDS = _number("SWEEP_SECONDS", 5)
# The scheduler only asks each subject to look for work. What is due, and whether it ran, is in PostgreSQL.
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": SWEEP_SECONDS, "options": {"expires": 60}}
    for task in (
        "gauging.compute_results",
        "recalculation.sweep",
        "stock.sweep",
        "sheets.sweep",
        "downloads.sweep",
        "inspection.sweep",
        "outbox.sweep",
        "backups.sweep",
    )
}

EMAIL_HOST = _setting("SMTP_HOST")
EMAIL_PORT = int(_number("SMTP_PORT", 587))
EMAIL_HOST_USER = _setting("SMTP_USER")
EMAIL_HOST_PASSWORD = _setting("SMTP_PASSWORD")
_SMTP_SECURITY = _setting("SMTP_SECURITY", "starttls")
EMAIL_USE_SSL = _SMTP_SECURITY == "tls"
EMAIL_USE_TLS = _SMTP_SECURITY not in ("tls", "none")
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = _setting("EMAIL_FROM", "alcoserver@localhost")
CHECKPOINT_RECIPIENTS = _listed("CHECKPOINT_EMAIL")
CHECKPOINT_DIR = _setting("CHECKPOINT_DIR")
CHECKPOINT_MINUTES = _number("CHECKPOINT_MINUTES", 60)
TIME_STAMP_ROOTS = _setting("TIME_STAMP_ROOTS")
TIME_STAMP_URLS = outsiders.authorities(_listed("TIME_STAMP_URLS"), TIME_STAMP_ROOTS)
WITNESSES = outsiders.witnesses(_listed("WITNESSES"))

BACKUP_DIR = _setting("BACKUP_DIR") and str(Path(_setting("BACKUP_DIR")).expanduser().absolute())
BACKUP_HOURS = _number("BACKUP_HOURS", 24)
BACKUP_KEEP = _count("BACKUP_KEEP", 14, least=1)
BACKUP_MONTHS = _count("BACKUP_MONTHS", 12, least=0)
BACKUP_KEYS = _listed("BACKUP_KEYS")

_LOG_LEVEL = _setting("LOG_LEVEL").upper() or "WARNING"
if _LOG_LEVEL not in ("DEBUG", "INFO", "WARNING", "ERROR", "CRITICAL"):
    raise environment.StartupError("ALCOSERVER_LOG_LEVEL must be DEBUG, INFO, WARNING, ERROR or CRITICAL.")
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "filters": {"request_id": {"()": "alcoserver.logs.RequestIdFilter"}},
    "formatters": {"line": {"format": "{asctime} {levelname} {name} [{request_id}] {message}", "style": "{"}},
    "handlers": {
        "stderr": {"class": "logging.StreamHandler", "formatter": "line", "filters": ["request_id"]}
    },
    "root": {"handlers": ["stderr"], "level": _LOG_LEVEL},
    "loggers": {
        "django": {"handlers": [], "level": "NOTSET"},
        "alcoserver.access": {"level": "INFO" if _flag("ACCESS_LOG") else "WARNING"},
    },
}
