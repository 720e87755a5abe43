"""The underground daemon: timebase, trigger, picker, spool and uplink.

Private: programs use `minequake.api`.
"""
