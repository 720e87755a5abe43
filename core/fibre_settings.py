"""The site's fibre-optic cables."""

from .settings import Settings


class FibreSettings(Settings):
    """One `[[fibres]]` table."""
