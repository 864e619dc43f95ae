"""Space, and the ocean given on it."""

import os

# HDF5 fails on a cluster's file system that has no locks, and gavros keeps its own. It reads this when it is loaded.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
