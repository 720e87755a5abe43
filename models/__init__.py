"""Inference on ONNX Runtime and LiteRT, the shipped weights and their cards.

Private: programs use `minequake.api`.
"""
