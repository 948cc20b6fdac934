"""A plan's decisions, what follows from them, and their verification."""
