"""The pages of inspection. Each module registers its own as it is imported."""

from measurements.inspection.admin import at_stake, certificates, integrity, packs, review  # noqa: F401
