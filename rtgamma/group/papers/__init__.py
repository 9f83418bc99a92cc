"""The five papers' own tables, tests and grand averages."""
