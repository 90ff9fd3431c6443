import pytest

import nvgym


def test_a_backtest_gets_the_files_of_its_command(tmp_path):
    paths = nvgym.write_report(nvgym.backtest([3, 1, 4], ["newsvendor"]), tmp_path / "new")
    assert sorted(paths) == sorted((tmp_path / "new").glob("[!.]*"))
    assert {path.suffix for path in paths} == {".html", ".csv", ".json"}


def test_a_training_run_gets_its_curve_and_is_not_called_damaged(tmp_path):
    result = nvgym.train(tmp_path, steps=1, horizon=5, hyperparameters={"n_envs": 32})
    table, picture = nvgym.write_report(result, tmp_path)
    assert table.read_text().startswith("seed,steps,validation_regret\n0,1024,")
    assert picture.read_bytes().startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="holds a trained agent"):
        nvgym.load_result(tmp_path)
