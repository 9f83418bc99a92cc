"""The way from samples to a result, the same for a live run and for a file."""
