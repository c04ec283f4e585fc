"""The parts of the API that every subject shares."""
