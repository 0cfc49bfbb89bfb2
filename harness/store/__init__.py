"""The result store: a manifest, and one Parquet file a run. See docs/reference/store.md."""
