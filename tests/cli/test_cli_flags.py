import math
import subprocess
import sys
from pathlib import Path

import pytest
from sample_models import files_in, obj_text


@pytest.fixture
def settings(bpy):
    from hermitri.cli.arguments import parse
    from hermitri.cli.registration import registered

    with registered():
        yield lambda *flags: parse(["in.obj", "out.obj", *flags]).settings


def test_every_operator_property_is_a_flag(bpy, settings):
    properties = [prop for prop in bpy.ops.hermitri.refine.get_rna_type().properties if prop.identifier != "rna_type"]
    assert {prop.identifier for prop in properties} == set(settings())
    for prop in properties:
        name = prop.identifier
        if prop.type == "BOOLEAN":
            assert [settings(flag)[name] for flag in (f"--{name}", f"--no-{name}")] == [True, False]
        elif prop.type == "ENUM":
            for choice in prop.enum_items.keys():  # noqa: SIM118
                assert settings(f"--{name}", choice)[name] == settings(f"--{name}={choice.lower()}")[name] == choice
        elif prop.type == "STRING":
            assert settings(f"--{name}", "Soft_parts")[name] == "Soft_parts"
        else:
            assert settings(f"--{name}", "1")[name] == (math.radians(1) if prop.subtype == "ANGLE" else 1)


def test_a_half_turn_is_within_range(settings):
    assert settings("--sharp-angle", "180")["sharp_angle"] == math.pi


def test_flags_override_a_preset_in_either_order(settings):
    for flags in (["--preset", "terrain", "--segments", "7"], ["--segments", "7", "--preset", "Terrain"]):
        assert (settings(*flags)["mode"], settings(*flags)["segments"]) == ("HEIGHT_FIELD", 7)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("", "in.obj out.glb"),
        ("ball.obj", "in.obj out.glb"),
        ("ball.obj out.xyz", "use one of obj, stl"),
        ("ball.obj out", "use one of obj, stl"),
        ("ball.obj out.stl --segments 65", "whole number from 1 to 64"),
        ("ball.obj out.stl --segments 2.5", "whole number from 1 to 64"),
        ("ball.obj out.stl --strength nan", "number from 0 to 2"),
        ("ball.obj out.stl --tolerance=-1", "0 or more"),
        ("ball.obj out.stl --sharp-angle 181", "from 0 to 180"),
        ("ball.obj out.stl --scheme loop", "gregory"),
        ("ball.obj out.stl --preset fluffy", "Organic"),
        ("ball.obj out.stl --jobs 0", "1 or more"),
        ("ball.obj out.stl --seg 2", "--seg"),
        ("ball.obj out.stl --format obj", "contradicts"),
        ("ball.obj out.stl --report ball.obj --overwrite", "a name of its own"),
        ("ball.obj out.stl --report empty", "is a folder"),
        ("ball.obj more/ball.obj out.stl", "end the command with a folder"),
        ("ball.obj more/ball.obj out", "would both become"),
        ("empty out", "holds no model"),
    ],
)
def test_bad_usage_gets_one_line_and_writes_nothing(hermitri, ball, tmp_path, arguments, advice):
    Path("empty").mkdir()
    Path("more").mkdir()
    Path("more/ball.obj").write_text(obj_text())
    before = files_in(tmp_path)
    run = hermitri(*arguments.split())
    assert run.status == 2
    assert advice in run.err
    assert run.err.count("\n") == 1
    assert files_in(tmp_path) == before


def test_without_bpy_the_command_says_what_to_install(checkout_environment):
    # -S leaves site-packages, and so bpy, off the path.
    command = [sys.executable, "-S", "-m", "hermitri", "in.obj", "out.obj"]
    run = subprocess.run(command, env=checkout_environment, capture_output=True, text=True, check=False)
    assert run.returncode == 1
    assert "pip install bpy" in run.stderr
    assert run.stderr.count("\n") == 1
