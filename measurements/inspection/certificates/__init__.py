"""The one-page certificate of a gauging."""
