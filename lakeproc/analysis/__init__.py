"""Budgets, scores, experiments and inference."""
