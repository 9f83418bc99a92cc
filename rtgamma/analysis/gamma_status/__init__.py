"""The detector of the early gamma response (Karakaş et al. 2006, section 2.4.4)."""
