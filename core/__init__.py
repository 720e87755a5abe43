"""Value types, site settings, wire messages and table reading.

Private: programs use `minequake.api`.
"""
