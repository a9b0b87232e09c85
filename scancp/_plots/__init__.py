"""Figures and the report page. Both are drawn by `drawing`, from the thinned series of `view`."""
