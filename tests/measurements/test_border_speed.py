"""The speed of a border between stripes of unequal density, and that of a front."""

import numpy as np
import pytest
from numba import njit

import rpscore
from tests.measurements.measuring import FISHER, measured
from tests.running import long, long_except


def breeders(death_of_a, death_of_b, *more):
    """Return a game in which A and B breed into empty sites, and die at these rates."""
    births = ["A + 0 -> 2A at 1", "B + 0 -> 2B at 1"]
    deaths = [f"A -> 0 at {death_of_a}", f"B -> 0 at {death_of_b}"]
    return {"species": ["A", "B"], "reactions": [*births, *deaths, *more]}


@njit
def plain_border(rows, length, time, death_of_b, removed, seed):
    """Simulate two stripes in a plain loop, as a reference for the speed of their border.

    Return the mean position of A's last site in each row, at half the time and at its end.
    """
    grid = np.full((rows, length), 2)
    np.random.seed(seed)
    grid[:, : length // 2] = 1
    for y in range(rows):
        for x in range(length):
            if np.random.random() < removed:
                grid[y, x] = 3
    positions = np.zeros(2)
    for half in range(2):
        for _ in range(int(1.5 * rows * length * time / 2)):
            y, x = np.random.randint(rows), np.random.randint(length)
            luck = 1.5 * np.random.random()
            state = grid[y, x]
            if state in (1, 2) and luck < 1:
                step = np.random.randint(4)
                y, x = (y + (1, -1, 0, 0)[step]) % rows, x + (0, 0, 1, -1)[step]
                if 0 <= x < length and grid[y, x] == 0:
                    grid[y, x] = state
            elif state in (1, 2) and luck < 1 + (0.05 if state == 1 else death_of_b):
                grid[y, x] = 0
        for y in range(rows):
            positions[half] += np.flatnonzero(grid[y] == 1)[-1] / rows
    return positions


def plain_speed(death_of_b=0.5, removed=0.0, replicas=8):
    """Return the plain border's mean speed in sites per unit time, and its standard error."""
    runs = (plain_border(64, 200, 200, death_of_b, removed, seed) for seed in range(replicas))
    speeds = [(end - middle) / 100 for middle, end in runs]
    return np.mean(speeds), np.std(speeds, ddof=1) / np.sqrt(replicas)


UNEQUAL = {"game": breeders(0.05, 0.5), "start": "stripes", "epsilon": 0, "time": 200}
SLOWLY_THINNING = {"species": ["A", "B"], "reactions": ["A -> 0 at 0.01", "B + 0 -> 2B at 0.001"]}


@pytest.fixture(scope="module")
def true_speed():
    return plain_speed()


def agrees(found, length, truth, error):
    """Whether a measured interface speed, in sites, lies within four standard errors of `truth`."""
    speed, low, high = (
        length * found[f"interface_speed{end}"].item() for end in ("", "_low", "_high")
    )
    return abs(speed - truth) < 4 * np.hypot(error, (high - low) / 4.7)


@pytest.mark.parametrize(
    "keys",
    [
        {"shape": [64, 400]},
        pytest.param({"shape": [64, 200], "boundary": "closed"}, marks=long),
        pytest.param({"shape": [64, 400], "frame_interval": 25}, marks=long),
        pytest.param(
            {"shape": [64, 400], "time": 320}, marks=long
        ),  # the sparse stripe is gone before the end
        {"shape": [64, 400], "time": 320, "frame_interval": 2},  # its borders meet in a frame
    ],
)
def test_the_speed_between_unequal_stripes_is_that_of_the_borders_position(keys, true_speed):
    found = measured("interface_speed", **UNEQUAL | keys, replicas=8)
    assert agrees(found, keys["shape"][1], *true_speed) and not found["note"].item()


@pytest.mark.parametrize("time", long_except([36, 100], 36))
def test_frames_give_a_speed_while_a_stripe_with_wide_borders_closes(time):
    game = breeders(0.15, 0.45, "B + A -> 2B at 2", "A + B -> A + 0 at 0.5")
    keys = {"game": game, "start": "stripes", "L": 128, "epsilon": 0.5, "replicas": 8}
    early = measured("interface_speed", **keys, time=24, frame_interval=1)
    late = measured("interface_speed", **keys, time=time, frame_interval=1)
    error = (early["interface_speed_high"] - early["interface_speed_low"]).item() / 4.7
    assert agrees(late, 1, early["interface_speed"].item(), error) and not late["note"].item()


def test_the_speed_is_negative_if_the_second_species_gains(true_speed):
    keys = UNEQUAL | {"game": breeders(0.5, 0.05), "shape": [64, 400]}
    assert agrees(
        measured("interface_speed", **keys, replicas=8), 400, -true_speed[0], true_speed[1]
    )


@long
def test_the_speed_among_removed_sites():
    keys = UNEQUAL | {"shape": [64, 200], "boundary": "closed", "removed": 0.1}
    keys["game"] = breeders(0.05, 0.35)
    found = measured("interface_speed", **keys, replicas=8)
    assert agrees(found, 200, *plain_speed(0.35, removed=0.1)) and not found["note"].item()


def test_a_field_of_unequal_densities_has_the_speed_of_its_pulled_front():
    """A grows at 0.5 - 0.05 in the half of the sites that B leaves empty."""
    D, rate, time = 2e-7, 0.45, 300
    keys = {"game": breeders(0.05, 0.5), "start": "stripes", "dim": 1, "D": D, "time": time}
    found = measured("interface_speed", model="drde", **keys, grid=6000)
    lag = 1.5 * np.log(2) / (rate * time)  # Bramson's, over the second half of the run
    assert found["interface_speed"] == pytest.approx(2 * np.sqrt(D * rate) * (1 - lag), rel=0.01)


def test_patches_give_the_speed_at_which_their_frames_show_the_border():
    keys = UNEQUAL | {"dim": 1, "L": 200, "capacity": 64, "epsilon": 0.2, "time": 80}
    run = rpscore.simulate(**keys, frame_interval=40, replicas=8, measure="interface_speed")
    led_by_a = (run["field"].sel(species="A") > 0.5).sum("x")
    truth = float((led_by_a[:, 2] - led_by_a[:, 1]).mean()) / 2 / 40 / 200
    found = rpscore.measure(run.isel(frame=-1), "interface_speed")
    assert found["interface_speed"] == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        (
            {"game": {"species": ["A", "B"], "reactions": ["A -> 0 at 0.01", "B -> 0 at 0.005"]}},
            "never refilled",
        ),
        ({"game": SLOWLY_THINNING}, "still change"),
        ({"game": breeders("0.05 + 0.3 * x", 0.5)}, "varies along a stripe"),
    ],
)
@pytest.mark.filterwarnings("ignore:interface_speed will be NaN")
def test_densities_that_change_in_time_or_place_need_frames(keys, reason):
    keys = UNEQUAL | {"shape": [64, 400], "time": 100} | keys
    found = measured("interface_speed", **keys, replicas=2)
    assert np.isnan(found["interface_speed"]) and reason in found["note"].item()


def test_a_border_that_stands_still_in_the_frames_has_no_speed_while_a_stripe_thins_out():
    game = {"species": ["A", "B"], "reactions": ["B -> 0 at 0.005"]}
    keys = UNEQUAL | {"game": game, "shape": [64, 400], "time": 100, "frame_interval": 25}
    assert abs(400 * measured("interface_speed", **keys)["interface_speed"]) < 0.005


@pytest.mark.parametrize(("columns", "density", "is_gone"), [(30, 0.2, False), (6, 1, True)])
def test_a_stripe_is_gone_when_it_is_narrow_and_not_when_it_is_sparse(columns, density, is_gone):
    random, is_second = np.random.default_rng(0), np.arange(200) < columns
    of_second, of_first = (random.random((50, 200)) < chance for chance in (density, 1.2 - density))
    frame = np.where(is_second, 2 * of_second, of_first)
    found = rpscore.measure(frame, "interface_width", dim=2)
    assert np.isnan(found["interface_width"]) == is_gone == ("is gone" in found["note"].item())


def test_the_width_is_the_same_in_a_mirror():
    random = np.random.default_rng(0)
    frame = np.where(np.arange(100) < 50, 1, 2 * (random.random((200, 100)) < 0.3))
    one, other = (
        rpscore.measure(view, "interface_width", dim=2, boundary="closed")["interface_width"].item()
        for view in (frame, frame[:, ::-1])
    )
    assert one == pytest.approx(other)


@pytest.mark.parametrize(
    ("dim", "D", "time", "start"),
    [
        (1, 1e-6, 200, "single"),
        (1, 1e-6, 100, {"kind": "disc", "radius": 0.05}),
        (2, 6.4e-5, 25, "single"),
    ],
)
def test_fishers_front_approaches_two_root_d_as_bramson_found(dim, D, time, start):
    """The front lies at √D (2t - (dim + 2) ln(t) / 2 - 3 √(π/t)), after Ebert and van Saarloos."""
    grid = round(3 / np.sqrt(D))  # three cells in the width of the front
    found = measured("front_speed", **FISHER, dim=dim, D=D, time=time, start=start, grid=grid)
    times = np.linspace(time / 2, time)
    position = 2 * times - (dim + 2) / 2 * np.log(times) - 3 * np.sqrt(np.pi / times)
    exact = np.sqrt(D) * np.polyfit(times, position, 1)[0]
    assert found["front_speed"] == pytest.approx(exact, rel=0.01)
    assert ("still speeds up" in found["note"].item()) == (exact < 0.98 * 2 * np.sqrt(D))


def test_a_local_bump_starts_fishers_front_in_an_empty_system():
    keys = {"dim": 1, "D": 1e-6, "time": 200, "start": "local", "densities": [0], "grid": 3000}
    assert measured("front_speed", **FISHER, **keys)["front_speed"] == pytest.approx(2e-3, rel=0.01)


def test_a_front_of_one_species_into_another():
    game = {"species": ["A", "B"], "reactions": ["A + B -> 2A at 1"]}
    found = measured(
        "front_speed", **FISHER | {"game": game}, dim=1, D=1e-6, time=200, start="single"
    )
    assert found["front_speed"] == pytest.approx(2e-3, rel=0.025)
