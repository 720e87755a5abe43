"""The catalog in other programs' formats."""
