import csv
import re

import pytest

import nvgym

NAME = "=<script>$\\x$ 店"


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_out_writes_the_numbers_that_json_prints(nvgym_cli, tmp_path):
    words = ["newsvendor", "sa", "--horizon", 30, "--distributions", 20, "--out", tmp_path]
    agents = nvgym_cli("compare", *words, "--json").json()["agents"]
    summary, curves = rows(tmp_path / "summary.csv"), rows(tmp_path / "curves.csv")
    ends = [row for row in curves if row["period"] == "30"]
    for table in (summary, ends):
        assert [row["agent"] for row in table] == list(agents)
        for row in table:
            for name in ("regret", "ci95", "cvar95"):
                assert float(row[name]) == pytest.approx(agents[row["agent"]][name])
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")
    links = re.findall(r'(?:src|href)="(.{5})', (tmp_path / "report.html").read_text("utf-8"))
    assert set(links) == {"data:"}


def test_names_stay_text_and_one_path_of_no_regret_is_drawn(tmp_path):
    result = nvgym.compare({NAME: "oracle"}, horizon=1, distributions=1, paths=1)
    assert all(path.exists() for path in nvgym.write_report(result, tmp_path))
    assert rows(tmp_path / "summary.csv")[0]["agent"] == "'" + NAME
    assert rows(tmp_path / "curves.csv")[0]["ci95"] == ""
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script>" not in page
    assert "=&lt;script&gt;$\\x$ 店" in page


def test_a_report_does_not_go_into_another_runs_folder(tmp_path):
    size = {"horizon": 2, "distributions": 2}
    nvgym.compare(["newsvendor", "sa"], **size, out=tmp_path)
    for other in (nvgym.compare("newsvendor", **size), nvgym.compare("sa", **size)):
        with pytest.raises(ValueError, match="different run"):
            nvgym.write_report(other, tmp_path)
    with pytest.raises(TypeError, match="result must come from"):
        nvgym.write_report({}, tmp_path)
    assert not (tmp_path / "report.html").exists()
