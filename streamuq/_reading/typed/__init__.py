"""Files that store typed columns: .npy, Parquet and Arrow."""
