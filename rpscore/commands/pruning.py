"""`rpscore prune`: deleting the runs that no config uses."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from rpscore._amounts import counted, size_text
from rpscore._disk import AbsentError, NoRoomError, listing, reading, size_of
from rpscore.bookkeeping.preparation import lock_results_folder
from rpscore.errors import ConfigError
from rpscore.runner.continuing import find_shorter_run, split_at_saved_states
from rpscore.store.atomic import remove
from rpscore.store.finished_runs import FinishedRuns
from rpscore.store.folder import Folder
from rpscore.store.packs import Pack
from rpscore.sweep.plan import Plan

_ANY_NAME = "[0-9a-f]" * 20  # the glob pattern of an identity, or of any other fingerprint


def _real_path(folder: Path) -> Path:
    """Return the folder's absolute path, with symbolic links followed.

    The folder need not exist, but any other error, such as a failing disk, is reported.
    """
    with suppress(AbsentError), reading(folder):
        return folder.resolve(strict=True)
    return folder.resolve()


def prune(plans: list[Plan], confirm: Callable[[str], bool]) -> None:
    """List the stored runs and work files that none of the plans uses, and offer to delete them.

    `confirm` puts a question to the user, and returns whether they agree.
    """
    if len({_real_path(plan.folder.root) for plan in plans}) > 1:
        raise ConfigError("these configs write to different results folders: prune each by itself")
    finished_runs = FinishedRuns(plans[0].folder)
    needed = {name for plan in plans for name in _names_needed_by(plan, finished_runs)}
    sizes = {
        path: size_of(path)
        for path in _prunable_paths(finished_runs.folder)
        if path.stem not in needed
    }
    sizes |= {pack.path: size_of(pack.path) for pack in finished_runs.packs if not pack.identities}
    packed = {pack: set(pack.identities) - needed for pack in finished_runs.packs}
    packed = {pack: unused for pack, unused in packed.items() if unused}
    if not sizes and not packed:
        print("Nothing to prune.")
        return
    lock_results_folder(finished_runs.folder)
    items = {str(path): size for path, size in sizes.items()}
    for pack, unused in packed.items():
        share = len(unused) / len(pack.identities)
        items[f"{len(unused)} runs in {pack.path}"] = round(share * size_of(pack.path))
    for item, size in items.items():
        print(f"{size_text(size):>10}  {item}")
    summary = f"{counted(len(items), 'item')}, {size_text(sum(items.values()))}"
    if not confirm(f"Delete {summary}?"):
        print(f"Nothing deleted. --yes deletes {summary}.")
        return
    _delete(list(sizes), packed)
    print(f"Deleted {summary}.")


def _delete(paths: list[Path], packed: dict[Pack, set[str]]) -> None:
    """Delete these paths, and take the runs in `packed` out of their packs (shared zip files).

    Nothing is deleted until every pack's remaining runs have been copied to a new pack, so a
    failure of the system leaves all runs in place. Only a full disk changes that order, since
    pruning is then the way to make room.
    """
    copies: dict[Pack, Path | None] = {}
    for pack, unused in packed.items():
        with suppress(NoRoomError):
            copies[pack] = pack.copy_without(unused)
    for path in (*paths, *(pack.path for pack in copies)):
        if path not in copies.values():  # a copy may have taken the name of a damaged pack
            remove(path)
    for pack, unused in packed.items():
        if pack not in copies:
            pack.drop(unused)


def _names_needed_by(plan: Plan, finished_runs: FinishedRuns) -> Iterator[str]:
    """Yield the names (hashes) of all runs, samples, checkpoints and rounds that a plan needs.

    These include the shorter runs from which its unfinished runs can continue.
    """
    yield from (*plan.runs, *(job.samples_name for job in plan.jobs.values()))
    yield from (name for rounds in plan.all_rounds.values() for name in rounds.names)
    for job in plan.jobs.values():
        left = list(split_at_saved_states(job.batch_groups_left(finished_runs), finished_runs))
        yield from (batch_group.identity for batch_group in (*job.batch_groups, *left))
        for shorter in filter(
            None, (find_shorter_run(batch_group, finished_runs) for batch_group in left)
        ):
            yield from (shorter.last_state.stem, *(run.attrs["identity"] for run in shorter.stored))


def _prunable_paths(folder: Folder) -> list[Path]:
    """List the unpacked runs, checkpoints, samples, final states and rounds in a results folder."""
    patterns = [folder.run(_ANY_NAME), folder.unfinished(_ANY_NAME), folder.measured(_ANY_NAME)]
    patterns += [folder.last_state(_ANY_NAME, _ANY_NAME), folder.round(_ANY_NAME)]
    paths = []
    for pattern in patterns:
        fixed_parent = next(parent for parent in pattern.parents if _ANY_NAME not in parent.parts)
        paths += listing(fixed_parent, str(pattern.relative_to(fixed_parent)))
    return paths
