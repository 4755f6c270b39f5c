"""Audio, tables and arrays: each format reads a file's signals, and writes the file again with new values."""
