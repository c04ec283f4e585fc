"""What makes a finding. Each module has a `look`, which adds to the list what it sees."""
