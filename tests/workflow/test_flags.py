"""Snakemake's flags and profiles, as `snakemake` and `rpscore run` take them."""

import shutil

import pytest
from snakemake.cli import get_appdirs
from typer.testing import CliRunner

from rpscore.bookkeeping.flags import allow_progress_bar, runs_no_jobs
from rpscore.cli import app
from rpscore.commands import run
from rpscore.commands.running import snakemake_command
from tests.running import ROOT, SNAKEMAKE, call, long, write_config


@pytest.mark.parametrize(
    "flags", ["-n", "-np", "-nc2", "--dry-r", "--summ", "--dag", "-l", "--report r.html", "--lint"]
)
def test_flags_that_only_look_are_known_in_any_spelling(flags):
    assert runs_no_jobs(flags.split()) and not allow_progress_bar(flags.split())


@pytest.mark.parametrize(
    ("flags", "has_a_bar"),
    [
        ("-sSnakefile", True),
        ("-kp", True),
        ("--report r.html --report-after-run", True),
        ("-drun", False),
        ("-Cresults=none", False),
        ("--direc=run", False),
        ("--a-flag-of-another-program -n", False),
    ],
)
def test_other_flags_are_not_taken_for_a_dry_run(flags, has_a_bar, capsys):
    assert not runs_no_jobs(flags.split())
    assert allow_progress_bar(flags.split()) == has_a_bar
    assert capsys.readouterr() == ("", "")


@long
def test_a_value_with_the_letter_n_joined_to_its_flag_runs_jobs(tmp_path):
    write_config(tmp_path, {"s": {"L": 10, "D": 1e-3, "time": 5, "measure": "vacancy_density"}})
    shutil.copy(ROOT / "Snakefile", tmp_path)
    (tmp_path / "workflow").symlink_to(ROOT / "workflow")
    flags = ["-drun", "-sSnakefile", "-c1", "--until", "simulate", "--configfile", "rpscore.yaml"]
    call([*SNAKEMAKE, *flags], tmp_path)
    assert len(list(tmp_path.glob("run/results/runs/*.zarr"))) == 1


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("my.yaml -Rreduce -c2", ("my.yaml", "2", None, ["-Rreduce"])),
        ("-dscratch my.yaml", ("my.yaml", None, None, ["-dscratch"])),
        ("-dhome", ("rpscore.yaml", None, None, ["-dhome"])),
    ],
)
def test_the_command_passes_joined_flags_on_whole(words, expected, monkeypatch):
    calls = []
    for name in ("exec_snakemake", "run_with_progress_bar"):
        monkeypatch.setattr(run, name, lambda *arguments: calls.append(arguments))
    CliRunner().invoke(app, ["run", *words.split()])
    assert calls == [expected]


@pytest.mark.parametrize("name", ["slurm", "pbs", "local"])
def test_the_users_own_profile_comes_before_the_bundled_one(name, tmp_path, monkeypatch):
    def chosen():
        command = snakemake_command(None, name)
        return command[command.index("--profile") + 1]

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "user"))
    monkeypatch.setenv("XDG_CONFIG_DIRS", str(tmp_path / "site"))
    assert get_appdirs().user_config_dir == str(tmp_path / "user/snakemake")
    (tmp_path / name).mkdir()  # as for the scheduler's logs
    assert chosen() == str(ROOT / "profiles" / name)
    for folder in ("site/snakemake", "user/snakemake", "."):
        (profile := tmp_path / folder / name).mkdir(parents=True, exist_ok=True)
        (profile / "config.yaml").write_text("jobs: 7")
        assert chosen() == str(profile)
