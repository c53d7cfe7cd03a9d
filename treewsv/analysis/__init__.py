"""From an AnnData to a Result, and what can be asked of a Result."""
