"""Vessels, their capacity tables, and products."""
