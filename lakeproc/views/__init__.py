"""Views of a model, each generated from the model itself."""
