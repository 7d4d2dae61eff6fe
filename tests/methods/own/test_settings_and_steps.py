"""Settings, recorded numbers and yielded answers, and the frame that shows them."""

import numpy as np
import pytest

import secbf
from secbf.methods import blocks
from secbf.methods.registry import resolve

GAINS = np.arange(1.0, 13)
CHANNELS = secbf.Channels(np.sqrt(GAINS).reshape(-1, 1, 1, 1, 1))
PROBLEM = secbf.Problem(1, 4, 1, min_rate=0)


def gain(channels):
    return round(channels.users.item() ** 2)


def beam(power):
    return np.full((1, 1, 1), np.sqrt(power))


def fixed(channels, problem, *, power, max_iterations=1):
    return beam(power / max_iterations)


def test_a_functions_settings_are_its_own_whatever_their_names():
    solution = secbf.solve(CHANNELS, PROBLEM, fixed, settings={"power": 3, "max_iterations": 2})
    np.testing.assert_allclose(solution.transmit_power, 1.5)

    def open_ended(channels, problem, **settings):
        return beam(settings["anything"])

    solution = secbf.solve(CHANNELS, PROBLEM, open_ended, settings={"anything": 2})
    np.testing.assert_allclose(solution.transmit_power, 2)


def test_options_may_stand_among_the_settings():
    solution = secbf.solve(CHANNELS, PROBLEM, "zf", settings={"max_iterations": 1})
    assert set(solution.status) == {"iteration_limit"}


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        (fixed, {}, "needs a value for its setting 'power'"),
        (fixed, {"powr": 1}, r"fixed has no setting 'powr'; did you mean power\?"),
        (fixed, {"power": 1, "beta": 1}, r"no setting 'beta'; add it after a \*"),
        (fixed, {"power": 1, "timeout_s": 0}, "timeout_s must be a number of seconds above 0"),
        (fixed, [1], "settings must map names to values"),
        ("slnr", {"power": "sum"}, "unknown power 'sum'; choose from see, sum_secrecy, equal"),
        ("slnr", {"power": ["see"]}, "unknown power"),
        ("slnr", {"starts": 2}, "slnr has no setting 'starts'; choose from power"),
        ("see", {"power": "equal"}, "see has no setting 'power'; only zf, .* have it"),
        ("see", {"starts": 0}, "starts must be at least 1"),
    ],
)
def test_bad_settings_get_one_line(method, settings, message):
    with pytest.raises(ValueError, match=message) as error:
        secbf.solve(CHANNELS, PROBLEM, method, settings=settings)
    assert "\n" not in str(error.value)


def rising(channels, problem, record):
    """Ten answers for each unit of gain, all in one array."""
    answer, steps = beam(0), 10 * gain(channels)
    for step in range(1, steps + 1):
        answer[:] = np.sqrt(step / 30)
        yield answer
    answer[:] = 99
    if steps > 100:
        record(late=True, steps=steps)


@pytest.mark.parametrize("staged", [False, True])
def test_the_last_answer_counts_and_the_others_are_its_history(staged, monkeypatch):
    monkeypatch.setattr(blocks, "MOST_BLOCK", 8)
    start = secbf.find_feasible(CHANNELS, PROBLEM, rising) if staged else None
    solution = secbf.solve(CHANNELS, PROBLEM, rising, start=start, history=True)
    powers = np.arange(1, 121) / 30
    rates = np.log2(1 + GAINS[:, None] * powers)
    rates[np.arange(120) >= 10 * GAINS[:, None]] = np.nan
    np.testing.assert_allclose(solution.secrecy_history, rates)
    np.testing.assert_allclose(solution.history, rates / (1 + powers))
    np.testing.assert_array_equal(solution.iterations, 10 * GAINS - 1)
    np.testing.assert_allclose(solution.history[range(12), solution.iterations], solution.see)
    np.testing.assert_array_equal(solution.recorded["steps"], [np.nan] * 10 + [110, 120])
    assert (solution.seconds >= 0).all()


def test_each_way_for_a_generator_to_end():
    def mine(channels, problem):
        if (case := gain(channels)) == 1:
            return None
        yield None if case == 2 else beam(1)
        yield {3: None, 4: np.ones(2), 5: beam(5)}.get(case, beam(2))
        return beam(3) if case == 6 else None

    solution = secbf.solve(CHANNELS[:6], PROBLEM, mine, history=True)
    reasons = ["nothing", "", "None last", "at step 1, a bad answer", "too much power", ""]
    assert all(part in reason for part, reason in zip(reasons, solution.reason, strict=True))
    np.testing.assert_allclose(solution.transmit_power, [np.nan, 2, np.nan, np.nan, np.nan, 3])
    assert solution.to_frame()["iterations"].fillna(-1).tolist() == [-1, 1, -1, -1, -1, 2]
    assert np.isnan(solution.history[[0, 2, 3, 4]]).all()


def test_what_cannot_be_recorded():
    def spelt_out(channels, problem, record):
        pytest.fail("the clash shows in the source, so this is never called")
        record(see=1)

    def computed(channels, problem, record, *, numbers):
        record(**numbers)
        return beam(1)

    with pytest.raises(ValueError, match=r"records 'see', but .* choose another"):
        secbf.solve(CHANNELS, PROBLEM, spelt_out)
    with pytest.raises(ValueError, match="records 'iterations'"):
        secbf.solve(
            CHANNELS, PROBLEM, computed, settings={"numbers": {"iterations": 1}}, timeout_s=9
        )
    solution = secbf.solve(CHANNELS[0], PROBLEM, computed, settings={"numbers": {"gaps": [1, 2]}})
    assert "one real number for each name, but gaps is an array" in solution.reason


def appending(log):
    if log is not None:
        log.append(1)
    return beam(1)


def recording(record):
    if record:
        record(gap=3)
    return beam(1)


OWN_RECORDS = [
    "def mine(channels, problem, record=False): return beam(2 if record else 1)",
    "def mine(channels, problem, record=None): return beam(2 if record else 1)",
    "def mine(channels, problem, record=None): return record and record.append(1) or beam(1)",
    "def mine(channels, problem, record=None): return record and record(0, gap=1) or beam(1)",
    "def mine(channels, problem, record=lambda step: 0): return record(0) or beam(1)",
    "def mine(channels, problem, record=None): return appending(log=record)",
]
NEW_RECORDS = [
    "def mine(channels, problem, record=None): return record and record(gap=3) or beam(1)",
    "def mine(channels, problem, record=lambda **_: 0): return record(gap=3) or beam(1)",
    "def mine(channels, problem, record=None): return recording(record)",
]


@pytest.mark.parametrize("source", OWN_RECORDS + NEW_RECORDS)
def test_a_record_with_a_default_is_the_recorder_only_if_it_is_used_so(source, tmp_path, caplog):
    (file := tmp_path / "mine.py").write_text(source)
    # At a prompt there is no source, and only a failure can tell.
    for place in [str(file)] + ["<stdin>"] * ("None): return beam(2" not in source):
        exec(compile(source, place, "exec"), scope := dict(globals()))
        rows = secbf.solve(CHANNELS[:2], PROBLEM, scope["mine"]).to_frame()
        assert list(rows.transmit_power) == pytest.approx([1, 1])
        assert list(rows.get("gap", [])) == [3, 3] * (source in NEW_RECORDS)
    assert not caplog.records


def test_a_frame_has_a_row_for_each_draw_and_no_false_iterations():
    problem = secbf.Problem(1, 4, 1, min_rate=3)  # out of the first draw's reach
    solution = secbf.solve(CHANNELS, problem, "zf")
    frame = solution.to_frame()
    assert frame["draw"].tolist() == list(range(12))
    assert frame["iterations"].isna().tolist() == [True] + [False] * 11
    np.testing.assert_allclose(frame["sum_rate"], np.log2(1 + GAINS * frame["transmit_power"]))
    np.testing.assert_array_equal(frame["see"], solution.see)

    single = secbf.solve(CHANNELS[11], PROBLEM, rising).to_frame()
    assert single[["status", "iterations", "late"]].values.tolist() == [["feasible", 119, 1]]
    plain = secbf.solve(CHANNELS, PROBLEM, fixed, settings={"power": 1})
    assert plain.to_frame()["iterations"].isna().all()
    assert plain.iterations.dtype == np.int64
    assert secbf.solve(CHANNELS[:0], PROBLEM, "zf").to_frame().empty


def test_dir_lists_the_public_names():
    assert [name for name in dir(secbf) if not name.startswith("_")] == sorted(secbf.__all__)


def test_the_source_tells_which_names_are_recorded():
    def handing_on(channels, problem, record):
        record(gap=1)
        print(record)

    known, unknown = resolve(rising), resolve(handing_on)
    assert (known.recorded_names, known.records_more, known.yields) == (
        ["late", "steps"],
        False,
        True,
    )
    assert (unknown.recorded_names, unknown.records_more, unknown.yields) == (["gap"], True, False)
