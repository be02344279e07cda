"""What every protocol is made of: the base class, its messages and its settings."""
