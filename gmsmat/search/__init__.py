"""A case solved by each method."""
