"""Reading the history: the timeline, its exceptions, and what was known on a past day."""
