"""Getting an installation ready, and running its processes."""
