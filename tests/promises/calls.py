"""What the releases' programs share: it notes each call of the API, and prints what was found."""

import inspect
import json
from collections import defaultdict

import cochannel

results, used = {}, defaultdict(set)


def call(name, function, *args, **keywords):
    """The result is kept under `name`, unless that is None."""
    bound = inspect.signature(function).bind(*args, **keywords)
    used[function.__name__] |= {*bound.arguments, *keywords}
    result = function(*args, **keywords)
    if name:
        results[name] = result
    return result


def raised(kind, function, *args, **keywords):
    try:
        call(None, function, *args, **keywords)
    except BaseException as error:
        assert type(error) is kind, repr(error)
        return error
    raise AssertionError(f"{function.__name__}{args} {keywords} did not raise {kind.__name__}")


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    public = (each for each in parameters if not each.name.startswith("_"))
    return [(each.name, each.kind.name, repr(each.default)) for each in public]


def print_all(**more):
    """Prints the results, the keywords that were used, and each function's signature."""
    about = {"file": cochannel.__file__, "names": cochannel.__all__}
    about["signatures"] = {name: signature(getattr(cochannel, name)) for name in used}
    about["used"] = {name: sorted(keywords) for name, keywords in used.items()}
    print(json.dumps(about | more | {"results": results}))
