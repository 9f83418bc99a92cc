"""The pictures of the manual. Run `python -m scripts.pictures`."""
