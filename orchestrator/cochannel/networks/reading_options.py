"""The options that each reader is given."""

from dataclasses import dataclass
from os import PathLike

from cochannel.errors import InputError
from cochannel.options.declaring import declared, keywords
from cochannel.options.reading import Reading, Scoring, WiFi


class NoRangeError(InputError):
    """A site list was given no range."""


class Metres(float):
    """A range that is in metres whatever the unit of x and y, as one from a path loss is."""


@dataclass(kw_only=True)
class Options(Reading):
    """A `demand` will replace the cells' own, so theirs need not keep to the limit on the total."""

    def only(self, source: str | PathLike[str], what: str, *usable: str) -> None:
        """Refuse the options that `what` has no use for, since ignoring one would mislead."""
        usable = (*usable, "demand", *declared(WiFi), *declared(Scoring))
        for name, value in keywords(self, Reading).items():
            if value is not None and name not in usable:
                flag = name.replace("_", "-")
                raise InputError(f"{what} has no use for that option: drop --{flag}", source)
