"""MP4, MOV, Matroska and WebM, through PyAV: the sound is encoded again, and all else is copied.

`wrapper` looks the file over and opens it, `decoding` takes its sound, `encoding` makes new packets of it, and `muxing`
puts those among the other streams.
"""

from gmc_cli.formats.media.clip import converter, read

__all__ = ["converter", "read"]
