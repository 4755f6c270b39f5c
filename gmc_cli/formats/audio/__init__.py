"""Audio files. Headers, tags and plain samples are handled here; libsndfile runs the compressing codecs."""
