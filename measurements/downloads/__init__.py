"""Files that take too long to wait for. A worker makes them, and their owner fetches them."""
