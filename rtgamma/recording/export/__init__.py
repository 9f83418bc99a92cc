"""Recordings for other programs: MNE's objects and BIDS."""
