"""A cold proof against one z3 process per exported condition; a warm proof; all combinations."""

import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import Z3, median, once


def main() -> None:
    with TemporaryDirectory() as scratch:
        own_cache = {"XDG_CACHE_HOME": scratch}
        once(["export", f"{scratch}/conditions"], environment=own_cache)
        cold = median(["prove", "--no-cache"], 9)
        files, started = sorted(Path(scratch, "conditions").iterdir()), time.perf_counter()
        answers = {subprocess.run([Z3, str(file)], capture_output=True, text=True).stdout.strip() for file in files}
        baseline = time.perf_counter() - started
        if answers != {"unsat"}:
            raise SystemExit(f"z3 answered {answers}")
        print(f"prove --no-cache            {cold}")
        print(f"z3 on {len(files):,} exported files  {baseline:6.2f} s, {baseline / cold.seconds:.0f} times as long")
        once(["prove"], environment=own_cache)
        print(f"prove, warm cache           {median(['prove'], environment=own_cache)}")
    print(f"--help                      {median(['--help']).seconds:6.2f} s")
    print(f"status --all --no-cache     {once(['status', '--all', '--no-cache'])}")


if __name__ == "__main__":
    main()
