"""Drivers that turn instruments' bytes and waveform files into blocks of samples.

Private: programs use `minequake.api`.
"""
