"""What every subject builds its admin pages and API routes from."""
