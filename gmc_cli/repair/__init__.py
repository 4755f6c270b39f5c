"""Each kind of damage: how it is found, and how it is mended."""
