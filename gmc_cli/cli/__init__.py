"""The click commands: options in, one call, an exit status."""
