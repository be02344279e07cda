"""Every option, declared once. Nothing here is slow to load, since `--help` reads it."""
