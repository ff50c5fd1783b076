"""Critical values, diagnostics and result types: pure functions of arrays."""
