"""One folder or module a paradigm; each defines `PARADIGM` (see `base.Paradigm`)."""
