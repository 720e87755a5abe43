"""IRIG time code, decoded from a data channel."""
