"""Containers for hosts. Any image with `sh` and Python will do, since they are sent our code."""

import io
import json
import subprocess
import tarfile
from collections.abc import Callable, Sequence

from cochannel.errors import CochannelError, InputError
from cochannel.launchers.bundles import Bundle
from cochannel.setup.places import Place

BASE_IMAGE = "python:3.12-slim"
DEPLOYED_IMAGE = "cochannel-cell"
OUR_PREFIX = "cochannel-"
"""Images are built only under names that start so, since any other may be somebody else's."""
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
    """One that is there. A missing one is built if its name is ours, and pulled if it is not."""
    _docker("Docker cannot be used", "version")
    named, base = place.image, place.base_image
    if named and not _is_ours(named):
        _pull_if_missing(named, "--cell-image", say)
    if base:
        _pull_if_missing(base, "--base-image", say)
    beneath = _layers(base) if base else []
    own = named or f"cochannel-host:{code.digest}" + (f"-{beneath[-1][-12:]}" if beneath else "")
    for image in [own] if named or base else [own, DEPLOYED_IMAGE]:
        if layers := _layers(image):
            if layers[: len(beneath)] != beneath:
                raise InputError(
                    f"--base-image has no effect, since {image} exists and is not built on "
                    f"{base}; leave out one of --base-image and --cell-image"
                )
            return image
    say(f"building the image {own}")
    _build(own, base or BASE_IMAGE, code)
    return own


def _is_ours(image: str) -> bool:
    """The image of deployments holds all of cochannel, so its name is not for these."""
    repository = image.partition(":")[0]
    return image.startswith(OUR_PREFIX) and "/" not in image and repository != DEPLOYED_IMAGE


def _layers(image: str) -> list[str]:
    """Empty if it is not here. An image starts with the layers of the one that it is built on."""
    done = _run("image", "inspect", "--format={{json .RootFS.Layers}}", "--", image)
    return [] if done.returncode else json.loads(done.stdout) or []


def _pull_if_missing(image: str, flag: str, say: Callable[[str], None]) -> None:
    if not _layers(image):
        say(f"pulling the image {image}")
        failure = f"{flag} {image} is not here, and cannot be pulled"
        if flag == "--cell-image":
            failure += "; leave that flag out to have an image built"
        _docker(failure, "pull", "--quiet", "--", image)


def _build(own: str, base: str, code: Bundle) -> None:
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
