"""The built-in protocols. `cochannel.setup.protocols` has their names, and what each serves.

They are all loaded here, so that the agents of a fork server share them.
"""

import importlib
import pkgutil

for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)
