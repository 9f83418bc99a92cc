"""The LSL streams that rtgamma itself offers, and liblsl's configuration."""
