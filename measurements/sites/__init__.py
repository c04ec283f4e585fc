"""Sites, users, their roles and tokens."""
