"""The errors whose message is meant for the user."""


class GmcError(ValueError):
    """The data cannot be processed. The message gives the cause and what to do; the caller adds the file's name."""


class SettingError(GmcError):
    """A setting is impossible whatever the data: a usage error on the command line."""
