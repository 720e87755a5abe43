"""Alarms, their durable outbox, and the registers for the mine's control system."""
