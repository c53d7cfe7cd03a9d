"""A result as a person explores it: with their names and selections, and as tables and sentences."""
