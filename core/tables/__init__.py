"""One tolerant reader for every table that a user gives us."""
