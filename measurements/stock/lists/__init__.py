"""The lists that the admin and the API share. Those of derived rows first bring the books up to date."""
