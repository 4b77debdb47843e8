"""Tokens a second, for every contender in turn, several times over."""

from pathlib import Path
from statistics import median

from benchmarks import load
from benchmarks.contenders import Contender

WARM_UP, WARM_UP_SECONDS = 20_000, 15


def measure(contenders: list[Contender], folder: Path, rounds: int, seconds: int) -> None:
    limit = load.signatures_a_second()
    enough = int(0.6 * limit * seconds)
    results: dict[str, list[load.Result]] = {contender.name: [] for contender in contenders}
    for number in range(rounds + 1):
        files: dict[object, Path] = {}
        for contender in contenders:
            kind = (contender.body, contender.population)
            if kind not in files:
                # The first round warms up and is not counted.
                count = enough if number else WARM_UP
                files[kind] = load.write_bodies(folder / f"bodies-{len(files)}", *kind, count, seed=number)
            result = load.send(contender.url, files[kind], seconds if number else WARM_UP_SECONDS)
            if number:
                assert result.ok + result.other < enough - 100, "it ran out of requests"
                results[contender.name].append(result)

    rates = {name: median(result.rate for result in runs) for name, runs in results.items()}
    peers = [name for name in ("oidc-provider", "django-oauth-toolkit") if name in rates]
    print(f"\n| Server | Tokens/s | Range | p99 ms | Not 200 | {''.join(f'vs {peer} | ' for peer in peers)}")
    print("|---" * (5 + len(peers)) + "|")
    for name, runs in results.items():
        spread = f"{min(run.rate for run in runs):.0f} to {max(run.rate for run in runs):.0f}"
        figures = [
            f"{rates[name]:.0f}",
            spread,
            f"{median(r.p99_ms for r in runs):.0f}",
            str(sum(r.other for r in runs)),
        ]
        print(f"| {name} | {' | '.join([*figures, *(f'{rates[name] / rates[peer]:.2f}x' for peer in peers)])} |")
    print(f"\nThe limit, openssl speed -multi {load.CORES} rsa2048: {limit:.0f} signatures a second.", flush=True)
