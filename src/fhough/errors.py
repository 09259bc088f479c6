"""The error that a user can mend."""


class InputError(ValueError):
    """A config or file is unusable. The message names the key or file, the cause and the remedy."""


class TooLargeError(InputError):
    """A sound search that is too large to be cut into jobs. Its cost can still be told."""
