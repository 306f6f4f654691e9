from pathlib import Path

import pytest

import mse
from mse.cli import main

SMALL = ("model=life_history", "replicates=2", "report=false")
ANCHORS = "a0: &a0 [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"a{n}: &a{n} [{','.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 9)
)
INTERPOLATIONS = "a0: x\n" + "".join(f"a{n}: {f'${{a{n - 1}}}' * 9}\n" for n in range(1, 10))
NESTED_BY_ALIAS = "a0: &a0 [1]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 150))
BAD = {
    "anchors": (ANCHORS, "20,000 values"),
    "merges": (ANCHORS.replace("[1,1,1,1,1,1,1,1,1]", "{a: 1}").replace("[", "{<<: [").replace("]", "]}"), "20,000"),
    "interpolations": (INTERPOLATIONS, "20,000 values"),
    "relative interpolations": (INTERPOLATIONS.replace("${", "${."), "20,000 values"),
    "a ring of interpolations": ("years: ${seed}\nseed: ${years}\n", "refer to themselves"),
    "its own alias": ("a: &a [*a]\n", "inside its own anchor"),
    "nesting": ("a: " + "[" * 100 + "]" * 100, "20 levels"),
    "nesting by alias": (NESTED_BY_ALIAS, "20 levels"),
    "size": ("a: 1\n" * 4_500_000, "limit of 1 MB"),
    "nothing": ("", "empty"),
    "comments": ("# years: 3\n", "sets no keys"),
    "braces": ("{}\n", "sets no keys"),
    "a list": ("- 1\n", "keys and values"),
    "a word": ("years\n", "keys and values"),
    "a tab": ("rule:\n\tf: 0.2\n", "line 3"),
    "a key twice": ("years: 3\nyears: 4\n", "duplicate key"),
    "two documents": ("years: 3\n---\nyears: 4\n", "not valid YAML"),
    "a tag": ("years: !!python/object:os.x {}\n", "not valid YAML"),
    "a broken interpolation": ("years: ${oops\n", "cannot be read"),
    "a defaults list": ("defaults: 3\n", "cannot be composed"),
}


@pytest.mark.parametrize("given", ["bad.yaml", "experiment=bad"])
@pytest.mark.parametrize("name", BAD)
def test_a_bad_file_gets_one_line(name, given, refusal):
    text, cause = BAD[name]
    Path("conf/experiment").mkdir(parents=True)
    Path("bad.yaml" if given == "bad.yaml" else "conf/experiment/bad.yaml").write_text(
        f"# @package _global_\n{text}" if text else ""
    )
    line = refusal("run", given)
    assert cause in line
    assert line.count("bad.yaml") <= 1


def test_a_file_that_includes_itself_gets_one_line(refusal):
    Path("conf/experiment").mkdir(parents=True)
    Path("conf/experiment/ring.yaml").write_text("defaults: [ring]\n")
    assert "includes itself" in refusal("run", "experiment=ring")


@pytest.mark.parametrize("word", ["window=" + "[" * 100 + "]" * 100, "a." * 500 + "b=1"])
def test_the_limit_on_nesting_holds_for_words(word, refusal):
    assert "20 levels" in refusal("run", word)


@pytest.mark.parametrize("name", ["exp.yaml", "exp.YAML", "exp.Yml"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_the_same_however_it_is_saved(name, encoding):
    Path(name).write_bytes("# Færøy\r\nyears: &n 3\r\nseed: *n\r\nrule: {label: Jón}\r\n".encode(encoding))
    result = mse.run(name, *SMALL)
    assert (result.summary.rule[0], result.by_year.year.max(), result.info["seed"]) == ("Jón", 3, 3)


def test_names_and_numbers_are_read_as_they_were_meant():
    entries = "".join(f"  {name}: {{rule: {{f: 0.{n}}}}}\n" for n, name in enumerate(["1.1", "1.10", "no"]))
    Path("exp.yaml").write_text(f"years: 030\nseed: 09\nmodel: {{label: 2.50}}\ncompare:\n{entries}")
    result = mse.run("exp.yaml", *SMALL)
    assert (result.by_year.year.max(), result.info["seed"], result.summary.model[0]) == (30, 9, "2.50")
    assert result.overview().rule.tolist() == ["1.1", "1.10", "no"]
    assert mse.run(*SMALL, "rule.label=1.10").summary.rule[0] == "1.10"


@pytest.mark.parametrize(
    "text",
    [
        "model: life_history\nrule: ices_msy\nrule.f: 0.1",
        "model: life_history\nrule: {use: ices_msy, f: 0.1}",
        "defaults: [{model: life_history}, {/rule: ices_msy}]\nrule: {f: 0.1}",
    ],
)
def test_a_file_may_say_things_as_the_command_line_does(text):
    Path("exp.yaml").write_text(text)
    expected = mse.run(*SMALL, "rule=ices_msy", "rule.f=0.1")
    assert mse.run("exp.yaml", *SMALL[1:]).info["scenarios"] == expected.info["scenarios"]


@pytest.mark.parametrize("flags", [[], ["--resolve"]])
def test_a_printed_config_runs_again_and_takes_another_rule(examples, capsys, flags):
    Path("cod ${years}.csv").write_bytes((examples / "at_age.csv").read_bytes())
    main(["run", "cod ${years}.csv", "rule=ices_msy", "model.f_msy=0.3", "replicates=2", "--cfg", "job", *flags])
    Path("saved.yaml").write_text(capsys.readouterr().out)
    assert mse.run("saved.yaml", "rule=forty_ten").summary.rule[0] == "forty_ten"
