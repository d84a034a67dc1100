"""Failures that the user can mend."""


class Refusal(Exception):
    """Bad input, or results that cannot be written. The message names the place and the cause."""
