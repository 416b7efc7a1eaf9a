"""Prove a routing protocol loop free, or find a run that loops."""
