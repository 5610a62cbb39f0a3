"""River networks, from NHDPlus or from a user's own tables."""
