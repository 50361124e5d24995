"""The bridge's own error."""

from safegap.errors import Error


class BridgeError(Error):
    """The simulation cannot be made to fit the config."""
