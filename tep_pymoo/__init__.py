"""AC transmission expansion planning on pymoo."""
