"""From the picks of one source to its place, time and errors."""
