import pytest

from deploy.rig import Images, Project, need_docker, using_docker


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    need_docker()
    images = Images(tmp_path_factory.mktemp("checkout") / "cochannel")
    try:
        with using_docker():
            images.build()
        yield images
    finally:
        images.remove()


@pytest.fixture(scope="module")
def images(built):
    with using_docker():
        yield built


@pytest.fixture(scope="module")
def deployed(images, tmp_path_factory):
    """Writes a project with `cochannel deploy`, and removes its containers in the end."""
    projects = []

    def deploy(*args):
        projects.append(Project(images, tmp_path_factory.mktemp("project")))
        return projects[-1].write(*args)

    yield deploy
    for project in projects:
        project.down()
