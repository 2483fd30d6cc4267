"""Running configured jobs: run folders, tracking and sweeps."""
