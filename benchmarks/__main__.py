import argparse
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from benchmarks import contenders, declarations, footprint, grants, logins, pages, tokens, twin
from benchmarks.population import Population
from tests.support import postgres

PARTS = ("tokens", "grants", "logins", "misses", "pages", "admin", "memory", "lists", "start", "twin", "declarations")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--only", choices=PARTS, action="append", help="default: all of them")
    parser.add_argument("--rounds", type=int, default=21)
    parser.add_argument("--seconds", type=int, default=2)
    parser.add_argument("--organisations", type=int, default=500, help="in the smaller registry; at least 200")
    options = parser.parse_args()
    small, large = Population(options.organisations), Population(10 * options.organisations)
    parts = options.only or PARTS

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="portner-bench-")))
        if "start" in parts:
            footprint.first_token(folder)
        if "twin" in parts:
            twin.measure(folder, options.rounds)
        if "declarations" in parts:
            declarations.measure(folder, options.rounds)
        if set(parts) <= {"start", "twin", "declarations"}:
            return
        cluster, ours = postgres.Cluster(durable=True), []
        if "grants" in parts:
            grants.measure(cluster, small, folder, options.rounds, options.seconds)
        if "logins" in parts:
            logins.measure(cluster, folder, options.rounds, options.seconds)
        if set(parts).isdisjoint(("tokens", "misses", "pages", "admin", "memory", "lists")):
            return
        for database in "PostgreSQL", "SQLite":
            for population, size in (small, ""), (large, tokens.TENFOLD):
                url = postgres.new_database(cluster.url) if database == "PostgreSQL" else ""
                name = f"Portner on {database}{size}"
                ours.append(stack.enter_context(contenders.portner(name, folder / str(len(ours)), population, url)))
        if "tokens" in parts:
            provider = stack.enter_context(contenders.provider(folder, small))
            toolkit = stack.enter_context(contenders.toolkit(small, postgres.new_database(cluster.url)))
            bare = stack.enter_context(contenders.bare(small))
            tokens.measure([*ours, provider, toolkit, bare], folder, options.rounds, options.seconds)
        everyone = replace(large, asking=large.clients)
        crowded = [
            replace(one, name=f"{one.name}, all asking", population=everyone) if one.population == large else one
            for one in ours
        ]
        if "misses" in parts:
            tokens.measure(crowded, folder, options.rounds, options.seconds)
        for part in {"pages", "admin"}.intersection(parts):
            pages.measure(*ours[:2], admin=part == "admin")
            pages.measure(*ours[2:], admin=part == "admin")
        if "memory" in parts:
            for one in crowded[1::2]:
                footprint.memory(one, folder)
        if "lists" in parts:
            pages.measure_lists(*ours[:2])
            pages.measure_lists(*ours[2:])


main()
