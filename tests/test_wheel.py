import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = {"mse": "mse", "operating_models": "operating_models", "harvest_rules": "harvest_rules", "conf": "mse_conf"}


def test_the_wheel_is_whole_and_runs_from_an_empty_folder_with_nowhere_to_cache(tmp_path):
    source, site, folder = (tmp_path / name for name in ("source", "site", "folder"))
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    expected = {
        f"{installed}/{path.relative_to(source / package).as_posix()}"
        for package, installed in PACKAGES.items()
        for path in (source / package).rglob("*.*")
    }
    build = f"from setuptools.build_meta import build_wheel; build_wheel({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert expected <= set(wheel.namelist())
        wheel.extractall(site)

    # Files where the caches would go stand in for a read-only install: permissions do not stop root.
    (site / "mse" / "population" / "__pycache__").touch()
    (no_home := tmp_path / "no home").touch()
    folder.mkdir()
    variables = {"PYTHONPATH": str(site), "HOME": str(no_home), "XDG_CACHE_HOME": str(no_home), "NUMBA_CACHE_DIR": ""}
    code = "import mse, mse_conf, mse.cli; print(mse.__file__, mse_conf.__file__); mse.cli.main()"
    words = ["run", "-m", "rule.f=0.2,0.4", "years=5", "replicates=5", "out=here"]
    run = subprocess.run(
        [sys.executable, "-c", code, *words], cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    assert run.stdout.count(str(site)) == 2
    assert "Compiling" in run.stderr
    assert (folder / "here" / "report.html").exists(), run.stderr
