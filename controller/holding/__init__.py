"""Hold each storm so that it settles, and then let it go gently."""
