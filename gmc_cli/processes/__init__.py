"""Worker processes, and ending them and ourselves cleanly."""
