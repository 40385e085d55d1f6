"""Awkward graphs, each at half size and at full size, to show how their cost grows."""

import argparse
import random
from pathlib import Path
from tempfile import TemporaryDirectory

from process import HERE, generated, measure, on_one_core, print_row, saved

Document = dict[str, object]


def jobs_on_one_resource(count: int, wide: bool) -> list[Document]:
    """Twice the work that fits. A wide window is the whole horizon, and a narrow one twice its job."""
    rng, horizon = random.Random(1), count * 70
    jobs = []
    for job in range(count):
        length = int(2 ** rng.uniform(4, 9))
        start = 0 if wide else rng.randrange(horizon)
        window = {"resource": "r", "start": start, "end": horizon if wide else start + 2 * length}
        jobs.append({"id": f"j{job}", "length": length, "profit": rng.randint(1, 1000), "windows": [window]})
    return jobs


def star(count: int, wide: bool) -> Document:
    return {"processors": [{"id": job["id"], "jobs": [job]} for job in jobs_on_one_resource(count, wide)]}


def owner(count: int, wide: bool) -> Document:
    return {"processors": [{"id": "owner", "jobs": jobs_on_one_resource(count, wide)}]}


SHAPES = {
    "processors on one resource": lambda folder, size: saved(folder, star(size, wide=False)),
    "the same, all windows overlapping": lambda folder, size: saved(folder, star(size, wide=True)),
    "jobs of one processor": lambda folder, size: saved(folder, owner(size, wide=False)),
    "the same jobs, all windows overlapping": lambda folder, size: saved(folder, owner(size, wide=True)),
    "a chain": lambda folder, size: generated(folder, "chain", size),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to `pdsched run`.")
    parser.add_argument("--size", type=int, default=5000, help="a chain is twice as long")
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="also time each full size there")
    arguments, flags = parser.parse_known_args()
    headings = "rounds", "messages", "seconds", "MB", "messages over half size", "time over half size"
    checkouts = [arguments.beside] if arguments.beside else []
    print_row("shape", "size", *headings, *["CPU time over the other's"] * len(checkouts), heading=True)
    for name, make in SHAPES.items():
        size = arguments.size * (2 if name == "a chain" else 1)
        with TemporaryDirectory() as scratch:
            half = measure("run", make(scratch, size // 2), *flags)
            command = "run", make(scratch, size), *flags
            full = measure(*command)
            pairs = [on_one_core([own, HERE], [command, command]) for own in checkouts]
        costs = full.rounds, f"{full.messages:,}", f"{full.seconds:.1f}", f"{full.megabytes:,.0f}"
        growth = [full.messages / half.messages, full.seconds / half.seconds]
        growth += [here.cpu_seconds / there.cpu_seconds for there, here in pairs]
        print_row(name, f"{size:,}", *costs, *(f"{factor:.2f} ×" for factor in growth))


if __name__ == "__main__":
    main()
