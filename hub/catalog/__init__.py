"""What a hub keeps: picks, waveforms, health and every version of every event."""
