from django.apps import AppConfig


class DownloadsConfig(AppConfig):
    name = "measurements.downloads"

    def ready(self) -> None:
        from measurements.downloads import exports, making
        from measurements.web import exporting

        making.MAKERS[exports.KIND] = exports.make
        exporting.INSTEAD.append(exports.offer)
