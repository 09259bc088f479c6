"""The error that a user can mend."""


class InputError(ValueError):
    """A config or file is unusable. The message names the key or file, the cause and the remedy."""
