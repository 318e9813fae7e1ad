import json

import pytest
from click.testing import CliRunner

from foewatch.cli import main


@pytest.fixture
def foewatch(tmp_path, monkeypatch):
    """Runs commands in a folder that has a small market's `log` and `labels`."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        return CliRunner().invoke(main, line.split(), catch_exceptions=False)

    run("simulate --out log --labels labels --users 200 --rounds 30")
    return run


@pytest.mark.parametrize("rule", ["evidence", "paper"])
def test_figures_agree_with_what_replay_writes(foewatch, tmp_path, rule):
    settings = f"--rule {rule} --stop-at 0.2 --cooperate --seed 5"
    report = json.loads(foewatch(f"evaluate log --labels labels --json {settings}").stdout)
    foewatch(f"replay log --out . {settings}")
    rows = map(json.loads, (tmp_path / "detectors.jsonl").read_text().splitlines())
    entries = [user for row in rows for user in row["blacklisted"]]
    liars = {line[:-2] for line in (tmp_path / "labels").read_text().split() if line[-1] == "1"}
    result = report["rules"][rule]
    assert result["blacklists"]["entries"] == len(entries) > 0
    assert result["accused"] == len(set(entries))
    assert result["recall"] == len(liars & set(entries)) / len(liars)


def test_table_shows_the_figures_of_the_json(foewatch):
    report = json.loads(foewatch("evaluate log --labels labels --json").stdout)
    lines = foewatch("evaluate log --labels labels").stdout.splitlines()
    results = (report["rules"]["evidence"], report["rules"]["paper"], report["baseline"])
    ranking = next(line for line in lines if "average precision" in line)
    assert ranking.split()[-3:] == [f"{one['average_precision']:.3f}" for one in results]
    first = report["suspicious_sets"][0]
    cells = ["1", str(first["detectors"]), f"{first['p_fp']:.3f}", f"{first['p_fn']:.3f}"]
    assert cells in [line.split()[:4] for line in lines]


def test_log_without_friendships_is_still_evaluated(foewatch, tmp_path):
    lines = (tmp_path / "log").read_text().splitlines(keepends=True)
    (tmp_path / "log").write_text("".join(line for line in lines if '"friend"' not in line))
    result = foewatch("evaluate log --labels labels")
    assert (result.exit_code, "No P_fp or P_fn" in result.stdout) == (0, True)


def test_a_few_unusable_lines_are_reported_beside_the_figures(foewatch, tmp_path):
    with (tmp_path / "log").open("a") as log:
        log.write("not an event\n")
    result = foewatch("evaluate log --labels labels --json")
    assert "1 rejected" in result.stderr
    assert json.loads(result.stdout)["dishonest"] == 10


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ('u1,1\nu2,0\n"1,042",1\nTotal,1', "2 of the labelled users, such as '1,042', 'Total'"),
        ("u1,1\nu2,1", "no user is labelled honest"),
        ("u1,0\nu2,0", "no user is labelled dishonest"),
    ],
)
def test_labels_that_would_mislead_get_one_warning(foewatch, tmp_path, rows, warning):
    (tmp_path / "labels").write_text(f"user,dishonest\n{rows}\n")
    result = foewatch("evaluate log --labels labels --json")
    assert (result.exit_code, result.stderr.count("Warning")) == (0, 1)
    assert warning in result.stderr


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [("labels", "user,dishonest\namy,1\n", "same ids"), ("log", "", "foewatch check")],
)
def test_nothing_to_compare_fails_with_advice(foewatch, tmp_path, name, content, advice):
    (tmp_path / name).write_text(content)
    result = foewatch("evaluate log --labels labels")
    assert (result.exit_code, result.stdout, advice in result.stderr) == (1, "", True)


def test_a_rehearsal_scores_users_rings_and_products_with_their_delays(foewatch):
    shop = "--users 300 --count 1 --accounts 20 --days 4 --popularity 3-15 --turnout 1"
    foewatch(f"simulate --out log --labels labels --plant farm --plant bombing {shop}")
    caught = json.loads(foewatch("evaluate log --labels labels --json").stdout)["caught"]
    farm, bombing = caught["attacks"]["farm"], caught["attacks"]["bombing"]
    assert (farm["users"]["recall"], farm["rings"]["found"], caught["users"]["wrong"]) == (1, 1, 0)
    assert 0 < farm["rings"]["days"] < 180
    assert (bombing["users"]["found"], bombing["products"]["found"]) == (0, 1)
    assert 0 < bombing["products"]["days"] < 4
    lines = foewatch("evaluate log --labels labels --signals evidence").stdout.splitlines()
    assert ["Rings", "named", "1", "0", "0.000", "-", "0", "-"] in map(str.split, lines)


def test_users_flagged_in_the_untouched_log_do_not_count_as_wrong(foewatch, tmp_path):
    labels = tmp_path / "labels"
    labels.write_text(labels.read_text().replace(",1\n", ",0\n", 3))
    wrong = [
        json.loads(foewatch(f"evaluate log --labels labels --json {flag}").stdout)["caught"][
            "users"
        ]
        for flag in ("", "--untouched log")
    ]
    assert [(one["wrong"], one["found"]) for one in wrong] == [(3, 7), (0, 7)]


def test_products_alone_can_be_labelled(foewatch, tmp_path):
    (tmp_path / "labels").write_text("product,dishonest\np1,1\np2,0\nghost,0\n")
    result = foewatch("evaluate log --labels labels")
    assert (result.exit_code, "Products alerted" in result.stdout) == (0, True)
    assert result.stderr == "Warning: the log never names 1 of the labelled products.\n"


def test_an_untouched_file_that_is_no_log_is_refused_and_not_taken_for_an_empty_one(foewatch):
    result = foewatch("evaluate log --labels labels --untouched labels")
    assert (result.exit_code, "most of labels was rejected" in result.stderr) == (1, True)
