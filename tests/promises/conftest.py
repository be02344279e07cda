import pytest

from promises.rig import HERE, ROOT, Code, free_port, mosquitto, unpack_release


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """Its networks here are tiny, so compiling its loops would take longer than running them."""
    tree = tmp_path_factory.mktemp("released")
    unpack_release(tree)
    return Code(tree, NUMBA_DISABLE_JIT="1")


@pytest.fixture(scope="session")
def today():
    return Code(ROOT)


@pytest.fixture(scope="session")
def broker(released, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("broker"), free_port()
    text = (released.tree / "broker_config/local.conf").read_text()
    (folder / "mosquitto.conf").write_text(text.replace("listener 1883", f"listener {port}"))
    with mosquitto(folder, port):
        yield f"mqtt://127.0.0.1:{port}"


@pytest.fixture(scope="session")
def programs(released, today, broker, tmp_path_factory):
    """The folder and the output of the released program: on the released code, and on today's."""
    old, new = tmp_path_factory.mktemp("old"), tmp_path_factory.mktemp("new")
    program = (HERE / "released_program.py", released.tree, broker)
    with released.python(old, *program) as first, today.python(new, *program) as second:
        return (old, first.result()), (new, second.result())
