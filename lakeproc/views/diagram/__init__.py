"""A model as boxes and arrows."""
