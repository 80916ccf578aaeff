"""Redundancy allocation with multi-state components and supplier selection."""
