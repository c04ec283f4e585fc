from django.apps import AppConfig


class RecalculationConfig(AppConfig):
    name = "measurements.recalculation"

    def ready(self) -> None:
        from measurements.approvals.superseding import storing
        from measurements.gauging.models import Gauging
        from measurements.instruments.models import Calibration
        from measurements.recalculation import chunks, triggers
        from measurements.vessels.models import CapacityTable

        storing.connect(chunks.hold_off_applying, Gauging)
        storing.connect(triggers.note, Calibration)
        storing.connect(triggers.note, CapacityTable)
