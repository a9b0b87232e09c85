"""The manual's rule: rank the detector's peaks by its own ECDF, and keep those above a gap."""
