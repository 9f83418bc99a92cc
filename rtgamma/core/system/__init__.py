"""Services that Windows, macOS and Linux each offer in their own way."""
