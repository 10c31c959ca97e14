"""The history's SQLite file and its queries. `publish.history_writer` is the output that fills it."""
