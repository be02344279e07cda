"""The spectrum broker's flags and tables."""

import json
from pathlib import Path

SAMPLES = Path(__file__).parent.parent / "samples"
SITES = (SAMPLES / "stations-1.csv", "--range", 300, "--columns", "provider=operator")


def test_a_plan_is_shown_checked_and_kept_to(cli):
    command = ("plan", *SITES, "--objective", "demand", "--channels", 6, "--weights", "Alpha=2")
    Path("plan.json").write_text(cli(*command, "--json").stdout)
    assert cli("check", SITES[0], "plan.json", *SITES[1:]).status == 0
    shown = " ".join(cli(*command, "--sticky", "plan.json").stdout.split())
    assert "Beyond the minimum 66.7% (8 of 12)" in shown
    assert "Provider Alpha 6 of 10, weight 2" in shown
    assert "Channels retuned 0" in shown


def test_the_flags_of_a_lease_run_reach_its_settings(cli):
    flags = ("--window", "2s", "--lease-term", 5, "--lease-drift", 50, "--churn", "50%")
    command = ("run", *SITES, "--protocol", "lease", "--virtual", "--no-sticky", *flags)
    settings = json.loads(cli(*command, "--json").stdout)["settings"]
    given = {"window": 2, "lease_term": 5, "lease_drift": 50, "churn": 0.5, "sticky": False}
    assert given.items() <= settings.items()
    assert "Windows 10" in " ".join(cli(*command).stdout.split())
