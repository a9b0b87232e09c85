"""Which columns hold the time, the names of series and the measurements."""
