"""Denoising while the input still comes in.

`of_sound` and `of_series` work on samples. A `relay` takes a format's bytes to them and back.
Every step falls at a fixed count of samples or rows, so the sizes of the pieces that come in change nothing.
"""
