"""Shift and daily reports."""
