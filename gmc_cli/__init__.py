"""Denoising with the generalized minimax-concave (GMC) penalty."""

__version__ = "1.0.0"
