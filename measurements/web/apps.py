from django.apps import AppConfig
from django.contrib.admin import apps as admin_apps


class WebConfig(AppConfig):
    name = "measurements.web"
    default = True


class SiteConfig(admin_apps.AdminConfig):
    default = False
    default_site = "measurements.web.site.Site"

    def ready(self) -> None:
        super().ready()
        from django.contrib import admin
        from django.contrib.auth.models import Group

        # Roles decide what a user may do; Django's groups would only mislead.
        admin.site.unregister(Group)
