"""Reading a folder's CSV files, with errors that name the line."""

import csv
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from cochannel.errors import InputError

T = TypeVar("T")


def read_rows(path: Path, parse: Callable[[dict[str, str]], T], most: int | None = None) -> list[T]:
    try:
        with open(path, encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file, restval="")
            try:
                return [parse(row) for row in itertools.islice(reader, most)]
            except (KeyError, ValueError, csv.Error) as error:
                cause = f"no column or cell is called {error}" if type(error) is KeyError else error
                raise InputError(f"not as it was written: {cause}", path, reader.line_num) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
