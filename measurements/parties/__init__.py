"""Owners, customers, consignees and carriers."""
