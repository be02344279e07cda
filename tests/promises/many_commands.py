"""Runs `python -m cochannel` many times in one process, since each start takes a second."""

import contextlib
import io
import json
import os
import runpy
import sys
from unittest import mock

ends = []
for words, variables in json.loads(sys.argv[1]):
    sys.argv, status = ["cochannel", *words], 0
    with (
        mock.patch.dict(os.environ, variables),
        contextlib.redirect_stdout(io.StringIO()) as output,
        contextlib.redirect_stderr(io.StringIO()) as errors,
    ):
        try:
            runpy.run_module("cochannel", run_name="__main__")
        except SystemExit as end:
            status = end.code or 0
    ends.append((status, output.getvalue(), errors.getvalue()))
print(json.dumps(ends))
