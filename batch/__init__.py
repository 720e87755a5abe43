"""Files through the node's and the hub's stages.

Private: programs use `minequake.api`.
"""
