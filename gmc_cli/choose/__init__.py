"""From signal, noise and settings to a recipe."""
