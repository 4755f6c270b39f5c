"""The errors whose message is meant for the user."""


class GmcError(ValueError):
    """The data cannot be processed. The message gives the cause and what to do; the caller adds the file's name."""


class SettingError(GmcError):
    """A setting is impossible whatever the data: a usage error on the command line."""


class Damaged(GmcError):
    """The file is of a known format, but cut short or broken."""


class Unsuited(GmcError):
    """The file holds nothing that can be denoised. That fails if it was named, but not if a search found it."""


class MissingExtra(Unsuited):
    def __init__(self, needs: str, library: str) -> None:
        super().__init__(needs, library)
        self.command = f"pip install {library}"

    def __str__(self) -> str:
        return f"{self.args[0]}; install it beside gmc: {self.command}"


def explain(error: BaseException) -> str:
    """The cause of any failure, in a line."""
    if isinstance(error, GmcError):
        return str(error)
    if isinstance(error, MemoryError):
        return "ran out of memory; try fewer --jobs, or a shorter piece of the file"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    detail = " ".join(str(error).split())[:200]
    return f"unexpected {type(error).__name__}: {detail}; this is a fault in gmc, please report it"
