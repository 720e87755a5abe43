"""From a stream of picks to the groups that share a source."""
