"""Things going wrong on purpose: faults, and the site that suffers them."""
