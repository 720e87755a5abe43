"""PyTorch networks, their training and their export. Nothing else imports torch.

Private: programs use `minequake.api`.
"""
