"""The errors that are shown to users as a message, without a traceback."""


class GavrosError(Exception):
    """A failure whose message says all there is to know. Every rank raises it together."""


class InputError(GavrosError):
    """A mistake in the configuration or the input files. The message names the cause and the remedy."""


class RunError(GavrosError):
    """The run went wrong while stepping, so its results cannot be trusted from then on."""
