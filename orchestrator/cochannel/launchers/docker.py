"""Containers for hosts. Any image with `sh` and Python will do, since they are sent our code."""

import io
import subprocess
import tarfile
from collections.abc import Callable, Sequence

from cochannel.errors import CochannelError
from cochannel.launchers.bundles import Bundle
from cochannel.setup.places import Place

BASE_IMAGE = "python:3.12-slim"
DEPLOYED_IMAGE = "cochannel-cell"
MOST_CONTAINERS = 100
"""A larger network has several processes in each."""
_DOCKERFILE = """\
FROM {base}
ENV XDG_CACHE_HOME=/opt/cache
COPY code /opt/cache/cochannel/{digest}
RUN ["python3", "-m", "compileall", "-q", "/opt/cache"]
USER 10001:10001
"""


def image_for(place: Place, code: Bundle, say: Callable[[str], None]) -> str:
    """One that is there, or else one that is built now, with the code already in it."""
    _docker("Docker cannot be used", "version")
    own = place.image or f"cochannel-host:{code.digest}"
    usable = [own] if place.image or place.base_image else [own, DEPLOYED_IMAGE]
    for image in usable:
        if not _run("image", "inspect", "--", image).returncode:
            return image
    say(f"building the image {own}")
    base = place.base_image or BASE_IMAGE
    files = {f"code/{name}": content for name, content in code.files.items()}
    files["Dockerfile"] = _DOCKERFILE.format(base=base, digest=code.digest).encode()
    context = io.BytesIO()
    with tarfile.open(fileobj=context, mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    failure = f"cannot build {own} on {base}; name an image with Python 3.11 in --base-image"
    build = ("build", "--quiet", "--force-rm", "--network=none", f"--tag={own}", "-")
    _docker(failure, *build, given=context.getvalue())
    return own


def command(name: str, image: str, tunnelled: bool, sh_arguments: Sequence[str]) -> list[str]:
    """The container ends, and is removed, when its input does. It has no port to publish."""
    return [
        *("docker", "run", "--rm", "--interactive", "--pull=never", f"--name={name}"),
        *("--label=cochannel", "--log-driver=none", "--no-healthcheck", "--cap-drop=ALL"),
        f"--network={'none' if tunnelled else 'host'}",
        *("--entrypoint=sh", "--", image, *sh_arguments),
    ]


def _run(*arguments: str, given: bytes = b"") -> "subprocess.CompletedProcess[bytes]":
    try:
        return subprocess.run(["docker", *arguments], input=given, capture_output=True)
    except OSError as error:
        raise CochannelError(f"--on docker: cannot run docker: {error.strerror}") from None


def _docker(failure: str, *arguments: str, given: bytes = b"") -> None:
    if (done := _run(*arguments, given=given)).returncode:
        last = done.stderr.decode(errors="replace").strip().splitlines()[-1:]
        raise CochannelError(f"--on docker: {failure}. Docker said: {''.join(last)}")
