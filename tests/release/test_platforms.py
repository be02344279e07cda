"""The versions that pip would choose on other systems have wheels there."""

import pytest

from release.rig import ROOT, uv


@pytest.mark.parametrize("platform", ["x86_64-apple-darwin", "aarch64-apple-darwin"])
def test_a_mac_needs_no_compiler(platform):
    command = ("pip", "compile", ROOT / "pyproject.toml", "--no-header", "--no-annotate")
    target = ("--python-platform", platform, "--python-version", "3.13")
    assert uv(*command, *target) == uv(*command, *target, "--only-binary", ":all:")
