"""An inspector's visit: a sample of vessels, their own regauges of them, and what those show."""
