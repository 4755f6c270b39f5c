"""The stages in order, over blocks of channels × samples."""
