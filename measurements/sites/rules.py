"""Which rounding rules a site has on a day. No Django: a pack's verifier asks the same."""

from collections.abc import Mapping
from typing import Any


def rules_on(site: Mapping[str, Any], day: str) -> str:
    """The name of the rules under which a site declares what is gauged on `day`."""
    begun = [
        (change["valid_from"], change["rules"])
        for change in site["later_rules"]
        if change["valid_from"] <= day
    ]
    return str(max(begun)[1] if begun else site["rules"])
