"""The model's rows and columns, a file for each family."""
