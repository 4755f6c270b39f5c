"""One file from input to output; many files, on cores or a cluster."""
