"""The one exception for mistakes that the user can mend."""


class InputError(ValueError):
    """A bad file, value or request. The message names the cause and, where known, the cure."""
