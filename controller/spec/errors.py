"""The one kind of error that is the user's to mend."""


class InputError(ValueError):
    """Bad input. The message names the file, the line or field, and the mend; commands exit with status 2."""
