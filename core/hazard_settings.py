"""The site's zones, and its rules for their hazard states."""

from .settings import Settings


class Hazard(Settings):
    """The `[hazard]` table."""
