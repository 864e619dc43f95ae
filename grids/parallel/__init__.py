"""Ranks, the partition of wet columns among them, and halos."""
