"""Finding inputs, naming outputs, guarding inputs, and writing whole or not at all."""
