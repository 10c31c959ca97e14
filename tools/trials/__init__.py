"""Long runs of the product with real brokers, cameras, emulators and faults."""
