"""Whether an event is seismic, a blast, noise or outside the mine."""
