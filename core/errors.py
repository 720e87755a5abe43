"""The errors that reach a user as one message, with no traceback."""


class MinequakeError(Exception):
    """Root of every expected failure. Its text names the place and the cure."""


class InputError(MinequakeError, ValueError):
    """A file, setting or argument that the user can mend."""


class DeviceError(MinequakeError):
    """An instrument that is absent, busy or lost. A node reports it and tries again."""


class WireError(MinequakeError):
    """A message that can't be used. The receiver sets it aside and goes on."""
