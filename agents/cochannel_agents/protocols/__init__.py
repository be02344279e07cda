"""The built-in protocols. `cochannel.setup.protocols` has their names, and what each serves.

They are all loaded here, so that the agents of a fork server share them. The baselines are
not: they import the public API, which imports this package.
"""

import importlib
import pkgutil

for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    if ".baselines." not in _module.name:
        importlib.import_module(_module.name)
