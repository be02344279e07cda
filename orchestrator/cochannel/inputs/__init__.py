"""Users' text, tables, numerals and values, with the line of each for errors."""
