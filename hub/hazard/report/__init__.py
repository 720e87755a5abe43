"""The hazard report, as one page that opens offline."""
