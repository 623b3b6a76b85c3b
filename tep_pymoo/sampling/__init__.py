"""Initial-solution algorithms (ISAs), one a file."""
