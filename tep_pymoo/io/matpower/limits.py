"""How much a MATPOWER file may ask for. Each limit is several times what the largest public case needs."""

MOST_NESTING = 32  # brackets, signs, `if` blocks and structs inside one another
MOST_ROWS = 2_000_000  # of all tables together
MOST_VALUES = 20_000_000  # in one table
MOST_TOKENS = 500_000  # names, numbers and signs outside rows of plain numbers or names
MOST_PROBLEMS = 200  # after which the rest of the file is not examined


def most_computed_values(file_length: int) -> int:
    """What a file's statements may compute in all, so that a small file cannot take much time or memory."""
    return min(2_000_000 + 10 * file_length, 5 * MOST_VALUES)
