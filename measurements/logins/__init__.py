"""How a person gets in: lock-outs, a second factor, and single sign-on. Tokens need none of it."""
