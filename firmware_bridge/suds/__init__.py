"""The PC-SUDS file format."""
