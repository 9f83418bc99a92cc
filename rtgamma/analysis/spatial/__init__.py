"""Source separation, dipoles and interpolation over the scalp."""
