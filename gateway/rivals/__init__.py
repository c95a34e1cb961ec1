"""Schedulers that use only the public interface, as examples of it. See docs/python.md."""
