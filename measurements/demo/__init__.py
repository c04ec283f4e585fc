"""A made-up warehouse, loaded through the ordinary services."""
