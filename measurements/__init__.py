"""The Django apps, one a subject. Every write goes through a service and onto the ledger."""

from measurements import moved

moved.install()
