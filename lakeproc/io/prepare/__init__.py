"""Samples and profiles, turned into forcing on a model's rows and layers."""
