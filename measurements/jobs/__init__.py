"""Jobs: one request that writes the casks, gaugings and movements of one piece of work."""
