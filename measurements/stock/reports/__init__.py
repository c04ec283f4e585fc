"""What people read from the book: statements, casks, stocktakes and traces."""
