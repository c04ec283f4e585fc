from importlib import import_module

from django.apps import AppConfig


class JobsConfig(AppConfig):
    name = "measurements.jobs"

    def ready(self) -> None:
        # Any process may approve the correction of a job.
        import_module("measurements.jobs.services")
