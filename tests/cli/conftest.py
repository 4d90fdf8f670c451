import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from sample_models import obj_text

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def bpy():
    module = pytest.importorskip("bpy")
    module.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    return module


@pytest.fixture
def ball():
    Path("ball.obj").write_text(obj_text())
    return Path("ball.obj")


@pytest.fixture
def convert(bpy):
    """Converts one file in this process, which is many times quicker than starting a worker."""
    from hermitri.cli import conversion, jobs, staging

    def run(source, output, objects=(), fill_holes=False, **settings):
        job = jobs.Job(Path(source), Path(output), {"segments": 2, **settings}, list(objects), fill_holes=fill_holes)
        with staging.staging_folder(job.output) as folder, tempfile.TemporaryDirectory() as scratch:
            outcome = conversion.convert(job, folder / job.output.name, Path(scratch), lambda step: None)
            if not outcome.error:
                staging.publish(folder / job.output.name, job.output, overwrite=False)
        return outcome

    return run


@pytest.fixture
def hermitri(bpy, capfd):
    """The whole command, with real workers."""
    from hermitri.cli import main

    def run(*arguments):
        capfd.readouterr()
        status = main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def checkout_environment():
    paths = [str(ROOT), str(ROOT / "addon"), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
