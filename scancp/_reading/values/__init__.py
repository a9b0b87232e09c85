"""Which number or time a cell spells."""
