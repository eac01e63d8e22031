"""How much ivcore takes. Past any of these it refuses before it spends the memory."""

FEWEST_ROWS = 10
MOST_ROWS = 2_000_000
MOST_PEOPLE = 10**12
MOST_COLUMNS = 2_000
MOST_CELLS = 250_000_000
MOST_BYTES = 500 * 2**20
MOST_STRATA = 200
MOST_CATEGORIES = 200
MOST_DESIGN_CELLS = 200_000_000

# These two formats are parsed into an object a cell, at far more than eight bytes each.
MOST_WORKBOOK_CELLS = 20_000_000
MOST_R_TEXTS = 4_000_000
