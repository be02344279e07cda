import pytest

from deploy.rig import Images, Project, need_docker


@pytest.fixture(scope="session")
def images(tmp_path_factory):
    need_docker()
    built = Images(tmp_path_factory.mktemp("checkout") / "cochannel")
    try:
        yield built.build()
    finally:
        built.remove()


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
