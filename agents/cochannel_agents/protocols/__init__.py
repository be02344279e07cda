"""The built-in protocols. `cochannel.setup.protocols` has their names, and what each serves."""
