"""Time-frequency component analysis (Karakaş et al. 2006, section 2.4.3)."""
