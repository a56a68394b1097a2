"""What a job runs in: its inputs, its workers and its rasters on their way to disk."""
