import re

import pytest
from snakemake.cli import get_argument_parser, parse_config

import secbf
from secbf.campaign import CampaignError
from secbf.campaign.config.reading import for_snakemake, gather_keys
from secbf.cli import main


def refusal(capsys, *arguments):
    with pytest.raises(SystemExit, match="1"):
        main(arguments)
    return capsys.readouterr().err


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_init_never_overwrites(tmp_path, capsys):
    main(["init"])
    assert "p_max_db:" in (tmp_path / "config.yaml").read_text()
    (tmp_path / "config.yaml").write_text("draws: 5")
    assert "already exists" in refusal(capsys, "init")
    assert (tmp_path / "config.yaml").read_text() == "draws: 5"


def test_an_example_is_written_whole_or_not_at_all(tmp_path, capsys):
    (tmp_path / "mine.py").write_text("# mine")
    assert "mine.py already exists" in refusal(capsys, "init", "--example", "own-method")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["# mine"]
    main(["init", "--example", "own-method", "-d", "new"])
    assert {file.name for file in tmp_path.glob("new/*")} == {"config.yaml", "mine.py"}
    with pytest.raises(SystemExit, match="2"):
        main(["init", "--example", "celular"])
    assert "uncertain-eavesdropper" in capsys.readouterr().err


def test_status_before_any_run(capsys):
    assert "secbf init" in refusal(capsys, "status")
    main(["init", "-d", "new"])
    main(["status", "-d", "new"])
    assert "3,600 of 28,800 rows" in capsys.readouterr().out


def test_a_configfile_that_snakemake_cannot_open_is_explained(tmp_path, capsys):
    (tmp_path / "wide.yaml").write_text("draws: 5", encoding="utf-16")
    assert "not UTF-8" in refusal(capsys, "run", "--configfile", "wide.yaml")
    assert "cannot read absent.yaml" in refusal(capsys, "run", "--configfile", "absent.yaml")


def test_the_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"secbf {secbf.__version__}\n"


@pytest.mark.parametrize("option", ["--profile", "--workflow-profile"])
def test_an_unknown_profile_is_refused(capsys, option):
    assert "no profile slrum" in refusal(capsys, "run", option, "slrum")


@pytest.mark.parametrize("entry", ["draws", "channel..model=x", "channel[model]=x", "a=1"])
def test_a_misspelt_config_entry_gets_one_line(entry):
    with pytest.raises(CampaignError, match=r"write key=value.*channel\.direct_gain_db=3"):
        for_snakemake(["seed=1", entry])


def test_a_nested_key_replaces_only_itself(tmp_path):
    (tmp_path / "config.yaml").write_text("channel: {model: rician, k: 1}\nmethods: [zf]")

    def gathered(*entries):
        return gather_keys([], parse_config(for_snakemake(entries)))

    keys = gathered("channel.k=[2, 3]", "figures.mine.title=é = 'x'", "draws=5")
    assert keys["channel"] == {"model": "rician", "k": ["2", "3"]}
    assert (keys["figures"], keys["draws"]) == ({"mine": {"title": "é = 'x'"}}, 5)
    with pytest.raises(CampaignError, match="no such keys inside methods"):
        gathered("methods.zf.power=equal")


def test_the_help_of_run_lists_flags_that_work(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["run", "-n", "--help"])
    flags = set(re.findall(r"(?<= )--?[a-z][\w-]*", capsys.readouterr().out, re.IGNORECASE))
    assert {"--dry-run", "--cores", "--config", "--profile", "--report"} <= flags
    assert flags - {"--full-output"} <= get_argument_parser()._option_string_actions.keys()
