"""From `prove` to a replayed loop, over 20 seeds. Any seed that finds no loop stops the benchmark."""

import json
import statistics

from benchmarks.measure import once, summarise

SEEDS = range(20)


def main() -> None:
    for variant in ("resolution-a", "resolution-b", "resolution-c"):
        runs = [
            once(["prove", "--no-cache", "--variant", variant, "--seed", str(seed), "--format", "json"], 1)
            for seed in SEEDS
        ]
        results = [json.loads(run.output) for run in runs]
        scenarios = [result["counterexample"]["scenario"] for result in results]
        searching = statistics.median(result["effort"]["search_seconds"] for result in results)
        handlers = [sum(line.startswith(("handle", "flush")) for line in lines) for lines in scenarios]
        nodes = max(len(lines[0].split()) - 1 for lines in scenarios)
        print(
            f"{variant}, {len(runs)} seeds      {summarise(runs)}, slowest {max(run.seconds for run in runs):.1f} s; "
            f"the search {searching:.1f} s; {min(handlers)} to {max(handlers)} handler runs on at most {nodes} nodes"
        )


if __name__ == "__main__":
    main()
