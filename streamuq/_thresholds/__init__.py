"""Every tuned statistical constant, once, with the study that set it."""
