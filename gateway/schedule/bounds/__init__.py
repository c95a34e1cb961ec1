"""Proofs that no schedule lasts longer."""
