"""The error for a mistake in the user's input."""


class InputError(ValueError):
    """Bad input. The message names the file, the line or field, and the fix; commands exit with status 2."""
