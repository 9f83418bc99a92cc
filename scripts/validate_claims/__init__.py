"""How often a result claims what is not there, and how often it finds what is."""
