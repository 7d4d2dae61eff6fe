"""Researchers' own sweeps, units and files, through the workflow."""

import re

import numpy as np
import pytest
import scipy.io

import secbf
from secbf.campaign import read_design
from tests.campaign import in_process
from tests.workflow.harness import PROJECT, Campaign


def test_sweeps_units_and_impossible_corners(tmp_path):
    campaign = Campaign(tmp_path).configure(
        methods=["SEE", "ee"],
        p_max_db={"per_user": ["30 dBm", "100 mW"]},
        noise_db="-110 dBm",
        eve_noise_db=-140,
        channel={"direct_gain_db": -130, "cross_gain_db": -130, "eve_gain_db": -130},
        users=[2, 3],
        bandwidth_hz="20e6",
    )
    output = campaign.run("--set-threads", "optimize=2")
    assert "implausible" not in output
    rows = campaign.table("draws")
    assert set(rows.query("users == 3").status) == {"not_applicable"}
    assert set(rows.p_max_db) == {"[0, -10]"}

    # The same system at unit scale: gains 10 dB above the noise.
    channels = secbf.generate_channels(4, users=2, tx_antennas=4, rx_antennas=2, eve_antennas=2)
    channels = secbf.Channels(channels.users, channels.eavesdropper, 0.1, 0.1)
    problem = secbf.Problem(streams=1, p_max=[1, 0.1], circuit_power=1, min_rate=0.5)
    for method, solved in rows.query("users == 2").groupby("method"):
        expected = secbf.solve(channels, problem, method).see
        assert np.isfinite(expected).any()
        np.testing.assert_allclose(solved.see, expected, rtol=1e-4)
        np.testing.assert_allclose(solved.bits_per_joule, 20e6 * expected, rtol=1e-4)


def test_every_row_leads_back_to_its_channels_and_beamformers(finished):
    source = secbf.generate_channels(6, users=2, tx_antennas=4, rx_antennas=2, eve_antennas=2)
    for _, row in finished.table("draws").iterrows():
        design = read_design(row, finished.folder / "results")
        np.testing.assert_array_equal(design.channels.users, source.users[row.draw])
        assert design.problem.p_max == pytest.approx(10 ** (row.p_max_db / 10))
        assert secbf.evaluate(*design).see == pytest.approx(row.see, rel=1e-12, nan_ok=True)


def test_beamformers_that_were_not_kept_come_back_the_same(finished, tmp_path):
    lean = Campaign(tmp_path).configure(keep_beamformers=False)
    lean.run()
    assert lean.job_files("starts") == []
    row = {"method": "see", "p_max_db": 10, "draw": 3}
    kept, solved = (read_design(row, each.folder / "results") for each in (finished, lean))
    assert np.isfinite(kept.beamformers).all()
    np.testing.assert_array_equal(solved.beamformers, kept.beamformers)


def test_a_function_that_crashes_costs_one_draw_and_its_steps_are_traced(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import os, numpy as np\n"
        "def mine(channels, problem, rng, *, level):\n"
        "    yield np.full((2, 4, 1), level / 2)\n"
        "    if level > 0.5 and rng.random() < 0.5: os.abort()\n"
        "    yield np.full((2, 4, 1), level)\n"
    )
    methods = ["see", {"method": "mine.py:mine", "level": [0.1, 1]}]
    campaign = Campaign(tmp_path).configure(methods=methods, min_rate_bits=None, draws=6)
    targets = [f"results/{name}.parquet" for name in ("users", "convergence")]
    output, rows = campaign.run(*targets), campaign.table("draws")
    failed = rows.query("status == 'failed'")
    assert 0 < len(failed) < 6
    assert failed.reason.str.contains("SIGABRT").all()
    assert rows.see.notna().sum() == 18 - len(failed)
    assert f"{len(failed)} rows failed" in output
    assert campaign.table("convergence").query("level == 0.1").step.tolist() == [0, 1] * 6
    assert "Nothing to be done" in campaign.run(*targets)


def water_filling(matrix, power):
    gains = np.linalg.svd(matrix, compute_uv=False) ** 2
    level = (power + (1 / gains).sum()) / len(gains)
    assert (level > 1 / gains).all()
    return np.log2(level * gains).sum()


LINK = "rx_antenna, tx_antenna"


@pytest.mark.parametrize(
    ("file", "variables", "keys", "rates"),
    [
        ("measured_fibre/mmf-measurement.mat", ("matrix_bob", "matrix_eve"), (2, 10), [8.167095]),
        ("miso_eavesdropper/channels.mat", ("h_ab", "h_ae"), (1, 20), [3.775866]),
        ("matlab_cell_array/channel.mat", ("H",), (2, 10), None),
    ],
)
def test_public_matlab_files_give_their_values(
    shared_data, tmp_path, monkeypatch, file, variables, keys, rates
):
    channel = {"file": str(shared_data / file)}
    for role, name in zip(("users", "eavesdropper"), variables, strict=False):
        channel |= {role: name, f"{role}_axes": LINK if rates else f"draw, {LINK}"}
    streams, p_max_db = keys
    monkeypatch.chdir(tmp_path)
    rows = in_process.run(
        channel=channel, methods="sum_secrecy", streams=streams, p_max_db=p_max_db, min_rate_bits=0
    )
    if rates is None:
        rates = [water_filling(cell, 10) for cell in scipy.io.loadmat(channel["file"])["H"].ravel()]
    np.testing.assert_allclose(rows.sum_secrecy_rate, rates, rtol=1e-4)


def test_a_slip_is_one_line_before_any_job(tmp_path):
    campaign = Campaign(tmp_path).configure(pmax_db=3)
    output = campaign.call("-s", PROJECT / "Snakefile", "-c1", module="snakemake", fails=True)
    assert re.fullmatch(r"Error: .*pmax_db.*'3'.*did you mean p_max_db\?\n", output)
    assert not (tmp_path / "results").exists()


def test_a_configfile_and_another_directory_work_and_an_absurd_snr_is_announced(tmp_path):
    Campaign(tmp_path / "there").configure(channel={"file": "absent.npz"})
    (tmp_path / "faint.yaml").write_text("channel: {direct_gain_db: -140}\ndraws: 8\n")
    output = Campaign(tmp_path).run("-n", "--directory", "there", "--configfile", "faint.yaml")
    assert "Aggregating 8 rows" in output
    assert re.search(r"Warning: .* SNR .* about -1[23]\d dB", output)


def test_the_only_lint_is_the_documented_one(tmp_path):
    campaign = Campaign(tmp_path).configure()
    output = campaign.call("-s", PROJECT / "Snakefile", "--lint", module="snakemake", fails=True)
    lints = set(re.findall(r"^ +\* (.*):$", output, flags=re.MULTILINE))
    assert lints == {"Specify a conda environment or container for each rule."}


def test_profiles_are_the_users_own_first_and_never_silently_ignored(tmp_path, monkeypatch):
    campaign = Campaign(tmp_path).configure()
    plain = ("-s", PROJECT / "Snakefile", "-n", "--workflow-profile", "slurm")
    assert "no workflow profile" in campaign.call(*plain, module="snakemake", fails=True)
    assert "profiles/slurm/config.yaml" in campaign.run("-n", "--workflow-profile", "slurm")

    own = tmp_path / "settings/snakemake/slurm/config.yaml"
    own.parent.mkdir(parents=True)
    own.write_text("cores: 1\ndefault-resources: {slurm_account: my_grant}\n")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "settings"))
    assert "slurm_account=my_grant" in campaign.run("-n", "--profile", "slurm")
