"""The surface daemon: ingest, association, location, source size and the catalog.

Private: programs use `minequake.api`.
"""
