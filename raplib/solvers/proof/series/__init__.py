"""The engine for the paper's model."""
