"""The error for an input that is no longer as its job file pins it."""

from scancp._errors import InputError


def misfit(cause: str) -> InputError:
    """The error that names this cause, and the cure."""
    return InputError(
        f"it no longer fits the job file: {cause}. "
        "Mend the input, or run scancp init again if it has changed for good."
    )
