"""The faults that a command explains, and the checks that raise them."""

from scancp._errors import InputError, check_choice, check_integer
from scancp._storage.faults import PassingError, RunError, http_status, passes

__all__ = ["InputError", "PassingError", "RunError", "check_choice", "check_integer", "http_status", "passes"]
