from measurements.logins.admin import accounts, entering, signing_on

__all__ = ["accounts", "entering", "signing_on"]
