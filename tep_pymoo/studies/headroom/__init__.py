"""How many more MW each bus can take."""
