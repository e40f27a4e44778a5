"""Many runs at once, each reduced to a few numbers."""
