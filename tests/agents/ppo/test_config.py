import random

import pytest

import adrl
from adrl_agents import TrainConfig, load_config
from tests.helpers.damage import with_wrong_bytes
from tests.helpers.reference import ROOT


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda p: p.name)
def test_shipped_configs_are_found_by_name_from_any_folder(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_config(path.name) == load_config(path.stem) == load_config(path)


def test_the_recommended_config_is_the_default():
    assert load_config("r2000.yaml") == TrainConfig()


def test_the_papers_config_has_the_appendixs_values():
    config = load_config("r2000-paper.yaml")
    assert (config.learning_rate, config.discount, config.batch_size) == (0.001, 0.99, 64)
    assert (config.steps_per_epoch, config.steps_per_update, config.repeats) == (10_000, 2000, 10)
    assert config.hidden_sizes == (128, 128)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_config_reads_as_people_save_it(encoding, tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_bytes("Learning-Rate: 3e-4  # é\r\nSEED: 7\r\n".encode(encoding))
    assert load_config(path, seed="8") == TrainConfig(learning_rate=0.0003, seed=8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("learning_rte: 0.1", "did you mean 'learning_rate'"),
        ("seed: 1\nSeed: 2", "line 2 sets 'seed' again"),
        ("seed: -1", "seed is -1"),
        ("learning_rate: 0,001", "learning_rate is '0,001'"),
        ("discount: .nan", "discount is nan"),
        ("hidden_sizes: [64, 0]", "hidden_sizes item 2"),
        ("seed: [1", "not valid YAML at line"),
        ("seed: !!python/object/apply:int [1]", "not valid YAML"),
        ("- seed", "name: value"),
        ("format_version: 2", "Upgrade adrl"),
    ],
)
def test_a_bad_config_names_the_file_and_the_fault(text, message, tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text(text)
    with pytest.raises(adrl.InputError, match=f"mine.yaml: .*{message}"):
        load_config(path)


def test_a_damaged_config_is_read_or_refused(tmp_path):
    rng, path, refused = random.Random(0), tmp_path / "mine.yaml", []
    content = (ROOT / "configs/r2000-paper.yaml").read_bytes()
    for _ in range(500):
        path.write_bytes(with_wrong_bytes(content, rng))
        try:
            load_config(path)
        except adrl.InputError as error:
            refused.append(str(error))
    assert 100 < len(refused) < 500
    assert all(message.startswith(str(path)) for message in refused)


def test_a_missing_config_suggests_a_shipped_one():
    with pytest.raises(adrl.InputError, match=r"did you mean 'r2000\.yaml'"):
        load_config("r200.yaml")
