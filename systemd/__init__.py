"""The systemd units, and their installer.

Private: programs use `minequake.api`.
"""
