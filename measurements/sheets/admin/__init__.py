from measurements.sheets.admin import attachments, imports, offers, profiles

__all__ = ["attachments", "imports", "offers", "profiles"]
