"""Mail that is to be sent, kept until a mail server has taken it."""
