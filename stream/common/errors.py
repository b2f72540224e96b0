"""The base of every error that a user can mend."""


class OrdstreamError(Exception):
    """The message gives the cause, the place and the remedy."""
