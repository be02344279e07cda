from live.conftest import command, idle_mosquitto, mosquitto  # noqa: F401
from reports.conftest import browser  # noqa: F401
