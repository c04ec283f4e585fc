"""Django's backend for PostgreSQL, made fit for a pooler and for a server on another host.

Each thread keeps one connection, which is checked before a request or a task uses it. There is no pool: one
would reconnect on a timetable of its own, and keep requests waiting after the server had come back.
"""

ENGINE = __name__

PATIENT = {"keepalives_idle": 30, "keepalives_interval": 10, "tcp_user_timeout": 60_000}
"""libpq's options by which a host that has vanished without a word is given up after a minute."""
IMPATIENT = {"keepalives_idle": 2, "keepalives_interval": 1, "tcp_user_timeout": 4_000}
"""The same for the web server, whose threads must be free again by the time the database is back."""
