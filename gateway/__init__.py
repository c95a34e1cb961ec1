"""The motegate gateway."""
