"""NumPy and MATLAB files. All are streamed, and nothing is ever unpickled."""
