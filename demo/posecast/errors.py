"""The one error that users are meant to see."""


class InputError(Exception):
    """Something the user can mend. The message is one sentence that says how."""
