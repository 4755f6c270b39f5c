"""From a channel to its estimate: noise, choice of model and settings, blocks, refit."""
