"""Which inputs a measure depends on."""
