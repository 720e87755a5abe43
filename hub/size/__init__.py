"""How large an event was, from its waveforms."""
