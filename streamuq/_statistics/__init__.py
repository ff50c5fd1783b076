"""What is estimated: frozen values that know nothing of buffers, locks, time or caches."""
