"""Online detection: a cheap screen of each new sample, and a scan of the kept history where it flags one."""
