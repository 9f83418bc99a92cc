"""rtgamma's own recordings, as XDF."""
