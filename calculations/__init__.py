"""The engine: plain inputs in, plain results out. No Django, no clock, no database."""
