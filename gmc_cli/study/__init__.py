"""The commands that solve whole problems in memory: `compare` and `solve`."""
