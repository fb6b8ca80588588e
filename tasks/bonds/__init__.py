"""Stores what files say about bonds, and loads it for the numerics."""
