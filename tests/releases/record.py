"""Add a release to those that the tests hold the code to.

    python -m tests.releases.record [COMMIT]

This exports COMMIT (HEAD by default), runs it, and writes what it offers, answers and stores to
tests/releases/<short commit>/. Commit that folder and never edit it: when a test of it fails, a user's
script or file would fail too. To pin more, add a case to observe.py, and any file that it needs to inputs/.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent


def git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=HERE.parents[1], encoding="utf-8").strip()


def record(commit):
    name = git("rev-parse", "--short=7", f"{commit}^{{commit}}")
    with tempfile.TemporaryDirectory() as temporary:
        archive, export, pinned = (Path(temporary, part) for part in ("export.zip", "export", "pinned"))
        git("archive", "--output", str(archive), name)
        shutil.unpack_archive(archive, export)
        shutil.copytree(HERE / "inputs", pinned / "inputs")
        shutil.copytree(export / "configs", pinned / "inputs" / "configs")
        subprocess.run(
            [sys.executable, str(HERE / "observe.py"), str(export), str(pinned)],
            env=os.environ | {"PYTHONPATH": str(export)},
            check=True,
        )
        shutil.rmtree(HERE / name, ignore_errors=True)
        shutil.copytree(pinned, HERE / name)
    return HERE / name


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commit", nargs="?", default="HEAD")
    print(f"Wrote {record(parser.parse_args().commit)}")
