"""The three models."""
