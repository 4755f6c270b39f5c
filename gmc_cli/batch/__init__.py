"""One job from input to output; many, on cores or a cluster."""
