"""The answers for people: a table in the terminal, and a page with charts."""
