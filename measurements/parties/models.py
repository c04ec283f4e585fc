from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils.translation import gettext_lazy as _

from measurements.ledger.records import Register
from measurements.text import CODE_LENGTH, NAME_LENGTH, validate_line, validate_plain_code, validate_prose


class Party(Register):
    """Somebody who owns, sends, carries or takes stock. Parties are shared by all sites.

    A movement names one in text, by its code or by one of its `aliases`. So text that was recorded before
    the party was can be linked to it, and no evidence changes.
    """

    ledger_kind = "party"

    code = models.CharField(_("code"), max_length=CODE_LENGTH, unique=True, validators=[validate_plain_code])
    name = models.CharField(_("name"), max_length=NAME_LENGTH, validators=[validate_line])
    address = models.TextField(_("address"), blank=True, validators=[validate_prose])
    tax_number = models.CharField(
        _("tax number"), max_length=CODE_LENGTH, blank=True, validators=[validate_line]
    )
    excise_number = models.CharField(
        _("excise number"), max_length=CODE_LENGTH, blank=True, validators=[validate_line]
    )
    aliases = ArrayField(
        models.CharField(max_length=NAME_LENGTH, validators=[validate_line]),
        verbose_name=_("also recorded as"),
        default=list,
        blank=True,
        help_text="Free text in movements that means this party.",
    )

    class Meta:
        verbose_name = _("party")
        verbose_name_plural = _("parties")

    def __str__(self) -> str:
        return self.code

    @property
    def names(self) -> list[str]:
        """Every text by which a movement can name it."""
        return [self.code, *self.aliases]
