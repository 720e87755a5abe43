"""The pages and the JSON API of a hub."""
