"""The `minequake` command: parse, call, print.

Private: programs use `minequake.api`.
"""
