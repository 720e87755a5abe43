"""The test rig: a simulated mine, and instruments that speak their real bytes.

Private: programs use `minequake.api`.
"""
