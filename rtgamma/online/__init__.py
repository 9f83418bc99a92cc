"""The streaming parts: ring buffer, filters, epochs, signal quality and the scope."""
