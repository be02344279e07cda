"""The options of `survey`."""

from dataclasses import dataclass
from functools import partial

from cochannel.inputs import limits
from cochannel.options.declaring import File, Option, Plain
from cochannel.options.reading import band_name


@dataclass(kw_only=True)
class SurveyOptions:
    band: Option[float | str | None, str | None] = Option(None, "GHZ", "2.4, 5 or 6.", band_name)
    out: Plain[File | None] = Option(None, "DIR", "A new or empty folder, for a file per host.")
    scans: Plain[int] = Option(
        1, "N", "By each AP. More give steadier signals.", partial(limits.whole, least=1, most=100)
    )
    ssh_config: Plain[File | None] = Option(None, "FILE", "In place of ~/.ssh/config.")
