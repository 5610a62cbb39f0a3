"""A model as printed equations."""
