"""The detector and the picker for geophones."""
