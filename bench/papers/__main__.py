import argparse
import sys
import tempfile
from pathlib import Path

from . import burred, lu, material, morita, nesbit, ranking, virtanen
from .lab import Lab, LabError

EXPERIMENTS = {
    module.__name__.rpartition(".")[2]: module
    for module in (virtanen, morita, nesbit, burred, lu, ranking)
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "bench/experiments", description="Reruns experiments, and prints their tables as Markdown."
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(EXPERIMENTS)}")
    parser.add_argument(
        "--stems",
        type=Path,
        metavar="DIR",
        help="your own stems. Those with 'speech', 'noise' or 'drum' in their path count as that,"
        " and the others as pitched (default: audio from Debian's packages)",
    )
    parser.add_argument("--scale", type=float, default=1, help="of the numbers of mixtures")
    arguments = parser.parse_args()
    for name in set(arguments.names) - set(EXPERIMENTS):
        parser.error(f"'{name}' is none of {', '.join(EXPERIMENTS)}")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory() as work:
        stems = Path(work, "stems")
        if arguments.stems:
            audio = material.from_folder(arguments.stems, stems)
        else:
            audio = material.from_debian(stems)
        for name in arguments.names or EXPERIMENTS:
            with tempfile.TemporaryDirectory(dir=work) as folder:
                tables = EXPERIMENTS[name].run(Lab(Path(folder), arguments.scale), audio)
            print(f"## {name}\n\n{tables}\n", flush=True)


try:
    main()
except LabError as error:
    sys.exit(f"experiments: {error}")
