"""Scoring: the rivals of a segment, the fitted models, and the one confidence."""
