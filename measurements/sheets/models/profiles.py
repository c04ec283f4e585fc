from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from measurements.ledger.records import Register
from measurements.sites.models import Site
from measurements.text import CODE_LENGTH, NAME_LENGTH, validate_code, validate_line


class ImportProfile(Register):
    """How to read one kind of gauging sheet, such as an instrument's export.

    Its mappings are lists of pairs, because users' text is never a key on the ledger.
    """

    ledger_kind = "import_profile"

    site = models.ForeignKey(Site, models.PROTECT, related_name="import_profiles", db_index=False)
    code = models.CharField(_("code"), max_length=CODE_LENGTH, validators=[validate_code])
    name = models.CharField(_("name"), max_length=NAME_LENGTH, blank=True, validators=[validate_line])
    columns = models.JSONField(default=list, blank=True)
    fixed = models.JSONField(default=list, blank=True)
    settings = models.JSONField(default=dict, blank=True)

    class Meta:
        verbose_name = _("import profile")
        verbose_name_plural = _("import profiles")
        constraints = [models.UniqueConstraint(fields=["site", "code"], name="import_profile_code_in_site")]

    def __str__(self) -> str:
        return self.code

    @property
    def options(self) -> dict[str, Any]:
        """As the reader's `Profile` takes them."""
        return {**self.settings, "columns": dict(self.columns), "fixed": dict(self.fixed)}
