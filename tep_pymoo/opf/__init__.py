"""One plan and one operating state in, one operating point out."""
