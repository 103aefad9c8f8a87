"""Damage costs only the run or file that it is in, and that is made again."""

import random
import zipfile

import numpy as np
import pytest
import zarr

import rpscore
from rpscore._disk import DamageError
from rpscore.bookkeeping.completion import Completion
from rpscore.store import writer
from rpscore.store.checkpoint import load_checkpoint, save_checkpoint
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.packs import Pack
from rpscore.store.reader import DamagedRunError, StoredRun, is_stored
from tests.planning import plan_of
from tests.running import (
    RPSCORE,
    call,
    chunks,
    long,
    run_job,
    store_first_run,
    tables,
    tabulate,
    write_config,
)

SWEEP = {"layout": "scalar", "L": 8, "D": 1e-3, "time": 4, "replicas": 2, "mu": [1, 2, 3]}
SWEEP |= {"measure": "vacancy_density"}


def flip(path, position, bit=0):
    """Flip one bit of the byte at this position in a file."""
    data = bytearray(path.read_bytes())
    data[position] ^= 1 << bit
    path.write_bytes(data)


@pytest.fixture
def packing(monkeypatch):
    """Make even a job of two runs store them in a pack."""
    monkeypatch.setattr("rpscore.sweep.jobs._WORTH_PACKING", 2)


def flip_in_run(folder, identity, variable):
    """Flip a bit in the last byte of a variable's first chunk, whether its run is packed or not."""
    for path in folder.glob("runs/packs/*.zip"):
        with zipfile.ZipFile(path) as pack:
            prefix = f"{identity}.zarr/{variable}/c"
            member = next(file for file in pack.infolist() if file.filename.startswith(prefix))
        return flip(path, member.header_offset + len(member.FileHeader()) + member.file_size - 1)
    return flip(min(folder.glob(f"runs/{identity}.zarr/{variable}/c*")), -1)


@pytest.mark.parametrize("packed", [False, True])
def test_a_run_whose_preview_is_damaged_is_named_by_drawing_and_made_again(
    tmp_path, request, packed
):
    if packed:
        request.getfixturevalue("packing")
    plan = plan_of(tmp_path, **SWEEP)
    tabulate(plan)
    whole, identity = chunks(tmp_path), list(plan.runs)[1]
    flip_in_run(tmp_path, identity, "preview")
    job_table, _ = Completion(plan).start()
    (name,) = job_table.steps["draw"]
    with pytest.raises(rpscore.StoreError, match=f"{identity}.*'preview'.*makes it again"):
        run_job(job_table, "draw", name)
    assert tabulate(plan) == 1
    assert chunks(tmp_path) == whole


@long
def test_one_command_mends_a_damaged_preview_and_draws_the_figure(tmp_path):
    write_config(tmp_path, {"s": SWEEP})
    call([*RPSCORE, "run"], tmp_path)
    results = tmp_path / "results"
    whole, identity = chunks(results), min(results.glob("runs/*.zarr")).stem
    flip_in_run(results, identity, "preview")
    figure = results / "figures/s.snapshots.png"
    picture = figure.read_bytes()
    figure.unlink()
    assert identity in call([*RPSCORE, "run"], tmp_path)
    assert chunks(results) == whole and figure.read_bytes() == picture


def test_all_the_damaged_runs_of_a_job_are_made_again_at_once(tmp_path, packing):
    plan = plan_of(tmp_path, **SWEEP)
    tabulate(plan)
    whole = tables(tmp_path)
    for identity in list(plan.runs)[:2]:
        flip_in_run(tmp_path, identity, "density")
    with pytest.raises(rpscore.StoreError, match="1 more"):
        tabulate(plan)
    assert tabulate(plan) == 2
    assert tables(tmp_path) == whole


def test_no_flipped_bit_of_a_chunk_is_misread_or_taken_for_a_lack_of_memory(tmp_path):
    path = store_first_run(plan_of(tmp_path, **SWEEP), lambda: False)
    for name in ("preview", "species"):
        whole, (chunk,) = rpscore.open_run(path)[name].values, path.glob(f"{name}/c*")
        noticed = 0
        for position, bit in np.ndindex(16, 8):
            flip(chunk, position, bit)
            try:
                np.testing.assert_array_equal(StoredRun.at(path)[name][...], whole)
            except DamagedRunError:
                noticed += 1
            flip(chunk, position, bit)
        assert noticed > 100  # zstd ignores a few bits of its header


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_flipped_digit_of_a_parameter_is_damage_but_a_users_own_attribute_is_not(tmp_path):
    path = store_first_run(plan_of(tmp_path, **SWEEP), lambda: False)
    digit = (path / "zarr.json").read_bytes().index(b'"L": 8') + 5
    flip(path / "zarr.json", digit)
    assert not is_stored(path)
    flip(path / "zarr.json", digit)
    zarr.open_group(path, mode="r+").attrs["remark"] = "checked by eye"
    assert is_stored(path) and rpscore.open_run(path).attrs["remark"] == "checked by eye"


def test_a_flipped_bit_anywhere_in_a_pack_costs_at_most_one_run(tmp_path, packing):
    """That includes the index at its end, though not the marks round its list of runs."""
    plan = plan_of(tmp_path, **SWEEP)
    tabulate(plan)
    (path,) = tmp_path.glob("runs/packs/*.zip")
    data, whole, chance = path.read_bytes(), chunks(tmp_path), random.Random(0)
    index, comment = data.index(b"PK\x01\x02"), data.rindex(b"rpscore runs:")
    positions = [index, *chance.sample(range(index), 20), *chance.sample(range(index, comment), 60)]
    for position in positions:
        path.write_bytes(data)
        flip(path, position, chance.randrange(8))
        finished_runs, damaged = FinishedRuns(plan.folder), []
        for identity in plan.runs:
            try:
                for array in finished_runs.open(identity).values():
                    array[...]
            except DamagedRunError:
                damaged.append(identity)
        assert len(damaged) <= (position < index)
        FinishedRuns(plan.folder).discard(damaged)
        (left,) = tmp_path.glob("runs/packs/*.zip")
        assert len(Pack(left).identities) == 3 - len(damaged)
        assert not damaged or chunks(tmp_path).items() <= whole.items()
        left.unlink()


def test_a_run_is_still_read_after_its_pack_has_been_rewritten(tmp_path, packing):
    plan = plan_of(tmp_path, **SWEEP)
    tabulate(plan)
    finished_runs, (first, second, _) = FinishedRuns(plan.folder), plan.runs
    assert second in finished_runs
    FinishedRuns(plan.folder).discard([first])
    assert finished_runs.open(second).attrs["identity"] == second


def test_no_flipped_bit_of_a_checkpoint_is_misread(tmp_path):
    path, arrays = tmp_path / "checkpoint.npz", {"a": np.arange(5000), "b": np.ones(3)}
    save_checkpoint(path, "run", arrays)
    size, noticed = path.stat().st_size, 0
    for position in (*range(200), *range(size - 200, size)):
        flip(path, position, position % 3)
        try:
            np.testing.assert_equal(load_checkpoint(path, "run"), arrays)
        except DamageError:
            noticed += 1
        flip(path, position, position % 3)
    assert noticed > 200  # the rest are dates and the like


@pytest.mark.parametrize("pattern", ["tables/s.csv", "sweeps/s.zarr/vacancy_density/c/0"])
def test_a_flipped_bit_in_a_table_has_it_made_again(tmp_path, pattern):
    plan = plan_of(tmp_path, **SWEEP)
    tabulate(plan)
    assert "reduce" not in dict(Completion(plan).due)
    flip(tmp_path / pattern, -5)
    assert "reduce" in dict(Completion(plan).due)


def test_frames_in_several_chunks_are_read_as_numpy_would_index_them(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_BUFFER_BYTES", 64 * 16 * 3)
    monkeypatch.setattr(writer, "_READ_BYTES", 64 * 7 * 3)
    keys = SWEEP | {"mu": 1, "replicas": 16, "frames": 7}
    path = store_first_run(plan_of(tmp_path, **keys), lambda: False)
    assert len(list(path.glob("state/c.*"))) == 6 * 3
    expected = rpscore.simulate(**keys)["state"].values
    each = np.s_[..., 3, -1, 1:4, ::-2, 2:2], np.s_[4, 6], np.s_[1::2, 1:6:4, 3], np.s_[:, [5, 0]]
    for selection in (*each[0], *each[1:]):
        found = rpscore.open_run(path)["state"][selection].values
        np.testing.assert_array_equal(found, expected[selection], strict=True)
