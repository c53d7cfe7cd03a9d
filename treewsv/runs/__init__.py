"""The store of runs on disk, and the worker processes that carry them out."""
