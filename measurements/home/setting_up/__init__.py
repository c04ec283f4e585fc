"""From an empty installation to a site that can work, on one page."""
