"""What the noise is, at each time and frequency: in sound, in a series, from a sample."""
