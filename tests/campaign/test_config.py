"""Configs as people write them, and the one message that each slip gets."""

import contextlib
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from secbf.campaign import CampaignError
from secbf.campaign.config.channel import FileChannel
from secbf.campaign.config.reading import gather_keys, read_keys, validate
from secbf.campaign.config.schema import Config
from secbf.campaign.config.study import Study
from secbf.campaign.config.values import PerUser
from secbf.campaign.plan.building import make_plan

PROJECT = Path(__file__).resolve().parents[2]
PLAIN = "# Zoë's run\ndraws: 1000\nmethods: [see]\np_max_db: [-10, 0]\nmax_leakage_bits: 0.000001\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text, encoding="utf-8", **overrides):
        Path("config.yaml").write_bytes(text.encode(encoding))
        return validate(make_plan(gather_keys([], overrides))[0].config)

    return load


def test_the_shipped_config_names_every_key_at_its_default():
    keys = read_keys(PROJECT / "config.yaml")
    assert list(keys) == list(Config.model_fields)
    assert validate(keys) == Config()


def test_the_manual_lists_every_key_with_its_default():
    page = (PROJECT / "docs/configuration.md").read_text(encoding="utf-8")
    table = page[page.index("## Keys") :].split("\n## ")[0]
    listed = dict(re.findall(r"^\| `(\w+)` \| `(.+?)` \|", table, flags=re.MULTILINE))
    assert list(listed) == list(Config.model_fields)
    assert validate({key: yaml.safe_load(value) for key, value in listed.items()}) == Config()
    assert all(f"`{key}`" in page for key in FileChannel.model_fields)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(load, encoding, newline):
    assert load(PLAIN.replace("\n", newline), encoding) == load(PLAIN)


@pytest.mark.parametrize(
    ("plain", "spelt"),
    [
        ("1000", "1e3"),
        ("1000", '"1000"'),
        ("1000", "01000"),
        ("1000", "1_000.0\t# a tab"),
        (": 1000", ":\xa01000"),
        ("0.000001", "1e-6"),
        ("[see]", "SEE"),
        ("[see]", "[See, see]"),
        ("-10", "−10"),
        ("-10, 0", "20 dBm, 1W"),
        ("-10, 0", '"100 mW", -0.0 dB'),
        ("-10, 0", "1e5 µW, 0.001 kW"),
        (" [-10, 0]", "\n  - -10\n  - +0"),
    ],
)
def test_spellings_change_nothing(load, plain, spelt):
    config = load(PLAIN.replace(plain, spelt))
    assert repr(config) == repr(load(PLAIN))
    assert (config.draws, config.p_max_db, config.max_leakage_bits) == (1000, (-10, 0), (1e-6,))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pmax_db: 3", r"pmax_db .*'3'.*did you mean p_max_db\?"),
        ("draws: 3\nseed: 1\ndraws: 4", "line 3: draws is repeated from line 1"),
        ("channel: {model: rician, model: rayleigh}", "model is repeated"),
        ("methods: [see, zff]", r"methods .*'zff'.*did you mean zf\?"),
        ("engine: gurobi", "engine .*'gurobi'.*native, cvxpy"),
        ("streams: 13", "streams is 13, but tx_antennas is only 12"),
        ("methods: zf\nstreams: 4", "no point of the grid is possible. For zf"),
        ("min_rate_bits: {per_user: [1, 2]}", "min_rate_bits has the 2 per-user .*users is 3"),
        ("p_max_db: [[0, 3, 6]]", "p_max_db .*per_user"),
        ("p_max_db: 2,5", "p_max_db is '2,5'.*2.5"),
        ("p_max_db: []", "p_max_db .*at least one"),
        ("p_max_db: 1000", "p_max_db is '1000'.*1000 W"),
        ("p_max_db: 1 MW", "p_max_db is '1 MW'"),
        ("noise_db: 0 W", "noise_db .*above 0 W"),
        ("noise_db: .nan", "noise_db .*finite"),
        ("min_rate_bits: -1", "min_rate_bits is '-1'.*at least 0"),
        ("min_rate_bits: 1 dB", "min_rate_bits is '1 dB'"),
        ("inefficiency: 0", "inefficiency .*above 0"),
        ("draws: 2.5", "draws is '2.5'.*whole"),
        ("draws: true", "draws is 'true'"),
        ("draws:", "draws is empty"),
        ("draws:200", "space after"),
        ("p_max_db: [0, 5\ndraws: 3", "line 2: not valid YAML"),
        ("draws: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("file: mine.npz", "under `channel:`"),
        ("blocked: true", "under `channel:`"),
        ("k_factor_db: 3", "under `channel:`"),
        ("phases: off", "give it to each method"),
        ("channel: {file: mine.npz, surface_tx_gain_db: 3}", "for fading models"),
        ("channel: mine.npz", r"channel is 'mine.npz'.*\{file: mine.npz\}"),
        ("channel: {file: absent.npz}", r"channel.file: .*absent\.npz"),
        ("channel: {file: a.npz, model: rayleigh}", "either a model or a file"),
        ("channel: {file: a.npz, user_axes: draw}", r"did you mean users_axes\?"),
        ("channel: {fiel: a.npz}", r"channel.fiel .*did you mean file\?"),
        ("channel: {model: ricean}", r"did you mean rician\?"),
        ("channel: {tx_correlation: [0, 2]}", "tx_correlation is 2"),
        ("figures: {mine: {x: streams, hues: method}}", r"did you mean hue\?"),
        ("chunk_size: big", "chunk_size is 'big'.*or auto"),
        ("transmitters: 2", "2 transmitters cannot serve 3 users"),
        ("eve_error: 1.5", "eve_error is '1.5'.*at most 1"),
        ("leakage: wurst", r"did you mean worst\?"),
        ("noise_density_dbm_hz: -174", "needs bandwidth_hz"),
        ("noise_figure_db: 7", "needs noise_density_dbm_hz"),
        ("noise_density_dbm_hz: -174\nbandwidth_hz: 1\nnoise_db: 3", "both set the noise"),
        ("channel: {direct_gain_db: {per_user: [1, 2]}}", "direct_gain_db lists 2, but users is 3"),
        ("methods: mine.py:matched", r"no file .*mine\.py"),
        ("methods: [see, mine.py:see]", "share a name"),
        ("together: [streams, p_max_db]", r"unequal length \(p_max_db has 9, streams has 2\)"),
        ("together: [streams, user]", r"did you mean users\?"),
        ("together: [[streams, circuit_power_db], [streams, users]]", "streams twice"),
        ("together: streams", "two or more keys"),
        ("timeout_s: 0", "timeout_s .*positive number of seconds"),
        ("tx_antennas: 1e9", "tx_antennas .*at most 1,024"),
        ("users: 64\ntx_antennas: 1024", "above the limit"),
        ("draws: 1e9", "solves, above the limit.*lower draws"),
        ("draws: 1e6\nchunk_size: 1", "jobs, above the limit.*raise chunk_size"),
        (f"noise_db: {[*range(99)]}\neve_noise_db: {[*range(99)]}", "points, above the limit"),
    ],
)
def test_a_slip_gets_one_line_with_its_remedy(load, text, message):
    with pytest.raises(CampaignError, match=message) as caught:
        load(text)
    assert "\n" not in str(caught.value)
    assert len(str(caught.value)) < 300


def test_a_name_in_a_legacy_code_page_is_refused(load):
    with pytest.raises(CampaignError, match=r"line 1.*save the file as UTF-8"):
        load("channel: {file: mesuré.npz}", "cp1252")


def test_aliases_work_but_cannot_multiply(load):
    levels = ", ".join(f"&a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(30))
    with pytest.raises(CampaignError, match="limit is 20 aliases"):
        load(f"streams: [&a0 [1], {levels}]\nbandwidth_hz: *a30")
    assert load("noise_db: &noise -90 dBm\neve_noise_db: *noise").eve_noise_db == (-120,)


def test_a_missing_config_is_explained(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(CampaignError, match="secbf init"):
        gather_keys([], {})
    Path("config.yml").touch()
    with pytest.raises(CampaignError, match=r"rename config\.yml"):
        gather_keys([], {"draws": 1})


def test_a_later_key_replaces_an_earlier_one_whole(load):
    config = load("channel: {model: rician, k_factor_db: 3}", channel={"tx_correlation": "0.5"})
    assert config.written()["channel"] == {"model": "rayleigh", "tx_correlation": [0.5]}


def test_per_user_values_are_not_a_sweep(load):
    config = load("p_max_db: [3, {per_user: [0, 10 W, 0]}]\nchannel: {eve_gain_db: [0, -3]}")
    assert config.p_max_db == (3, PerUser((0, 10, 0)))
    axes = Study.of(config, {}).axes
    assert (axes["p_max_db"], axes["eve_gain_db"]) == (["3", "[0, 10, 0]"], [0, -3])


@given(st.integers(-1500, 1500))
def test_every_unit_gives_the_same_point_and_the_right_watts(tenths):
    decibels, watts = tenths / 10, 10 ** (tenths / 100)
    spellings = [decibels, f"{decibels + 30:.1f} dBm", f"{watts!r} W", f"{1000 * watts!r} mW"]
    plan, _ = make_plan({"p_max_db": spellings, "draws": 1})
    assert plan.axes["p_max_db"] == [decibels]
    np.testing.assert_allclose(plan.tasks[0].problem.p_max, watts, rtol=1e-12)


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(["per_user", "model"]), inner),
    max_leaves=4,
)


@pytest.mark.parametrize("key", Config.model_fields)
@given(value=anything)
def test_any_value_is_refused_in_words_or_survives_being_written(key, value):
    with contextlib.suppress(CampaignError):
        config = validate({key: value})
        assert Config.model_validate(config.written()) == config
