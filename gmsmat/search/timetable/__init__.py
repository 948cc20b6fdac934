"""The jobs by themselves: which dates keep their rules, and which are cheapest at given costs."""
