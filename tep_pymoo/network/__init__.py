"""The immutable, validated description of a grid and of what may be built on it."""
