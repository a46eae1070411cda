"""Runs cargo-mutants on the reference encoders, with the conformance suites as the only tests."""

import argparse
import filecmp
import json
import os
import random
import re
import resource
import shutil
import subprocess
import sys
import tomllib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

VERSION = "27.1.0"
SUITES = ("devicenet", "ethernetip", "profibus", "interbus")
# What plants faults and makes variants is no behaviour of an encoder.
LEFT_OUT = (
    "faults",
    "stress_faults",
    "variants",
    "quirks",
    "patching",
    "catalogue",
    "hooks",
)
# These two crates are built again for each mutant.
CARGO_FLAGS = ["--test=mutant"] + [
    f"--config=profile.measure.package.enconform-{name}.opt-level=0"
    for name in ("sim", "testbed")
]
# A mutant may fill a queue without end.
MEMORY = 8 << 30

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "target/mutants"
TREE = WORK / "tree"
TOOL = WORK / "bin/cargo-mutants"


@dataclass(frozen=True)
class Outcome:
    name: str
    # "Fail", "NoVerdict" or "Warn", as tests/mutant.rs says it; None for a survivor.
    notice: str | None
    is_on_plain: bool


def install() -> None:
    if not TOOL.exists() or VERSION not in output_of(
        [str(TOOL), "mutants", "--version"], ROOT
    ):
        tool = f"cargo-mutants@{VERSION}"
        subprocess.run(
            ["cargo", "install", "--locked", "--debug", "--root", WORK, tool],
            check=True,
        )


def output_of(command: list[str], folder: Path) -> str:
    return subprocess.run(
        command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def copy_tree() -> None:
    """The checkout is never mutated. Unchanged files keep their times, so the build is kept too."""
    listed = output_of(
        ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], ROOT
    )
    names = {name for name in listed.split("\0") if (ROOT / name).is_file()}
    for name in names:
        source, copy = ROOT / name, TREE / name
        if not copy.exists() or not filecmp.cmp(source, copy, shallow=False):
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)
    for top in {Path(name).parts[0] for name in names}:
        for copy in (TREE / top).rglob("*"):
            if copy.is_file() and str(copy.relative_to(TREE)) not in names:
                copy.unlink()


def command_for(suite: str) -> list[str]:
    folder = f"harness/sim/src/{suite}"
    left_out = [
        f"--exclude={folder}/{name}{end}" for name in LEFT_OUT for end in (".rs", "/**")
    ]
    return [
        str(TOOL),
        "mutants",
        "--package=enconform-sim",
        f"--file={folder}/**",
        *left_out,
    ]


def try_mutant(suite: str, name: str, shard: str) -> Outcome | None:
    """None if it does not compile. A shard picks it, since --re lets some other mutants through."""
    command = [*command_for(suite), f"--shard={shard}", "--in-place", "--baseline=skip"]
    command += [
        "--profile=measure",
        "--test-package=enconform-testbed",
        "--timeout=900",
    ]
    command += [
        *(f"--cargo-arg={flag}" for flag in CARGO_FLAGS),
        f"--cargo-test-arg={suite}",
        f"--output={WORK}",
    ]
    ended = subprocess.run(
        command, cwd=TREE, check=False, capture_output=True, text=True
    )
    # 2 and 3 say that it has survived, or timed out.
    if ended.returncode not in (0, 2, 3):
        sys.exit(f"error: cargo-mutants has failed on {name}\n{ended.stderr}")

    [tried] = json.loads((WORK / "mutants.out/outcomes.json").read_text())["outcomes"]
    if tried["scenario"]["Mutant"]["name"] != name:
        sys.exit(f"error: shard {shard} is not {name}")
    if tried["summary"] == "Unviable":
        return None
    log = (WORK / "mutants.out" / tried["log_path"]).read_text(errors="replace")
    said = re.search(r"^noticed: (\w+) (\S+)", log, re.MULTILINE)
    notice, encoder = said.groups() if said else ("NoVerdict", "plain")
    is_caught = tried["summary"] != "MissedMutant"
    return Outcome(name, notice if is_caught else None, encoder == "plain")


def measure(suite: str, sample: int | None, seed: int, pattern: str) -> list[Outcome]:
    """Draws until `sample` viable mutants are tried."""
    names = list(
        enumerate(output_of([*command_for(suite), "--list"], TREE).splitlines())
    )
    random.Random(seed).shuffle(names)
    outcomes: list[Outcome] = []
    for index, name in names:
        if len(outcomes) == sample or not re.search(pattern, name):
            continue
        if outcome := try_mutant(suite, name, f"{index}/{len(names)}"):
            print(f"{outcome.notice or 'Survived':<10} {name}", file=sys.stderr)
            outcomes.append(outcome)
    return outcomes


def check_unmutated(suite: str) -> None:
    """Else every mutant would count as caught."""
    command = [
        "cargo",
        "test",
        "--quiet",
        "--profile=measure",
        "--package=enconform-testbed",
    ]
    ended = subprocess.run([*command, *CARGO_FLAGS, suite], cwd=TREE, check=False)
    if ended.returncode != 0:
        sys.exit(f"error: the unmutated encoder does not pass the {suite} suite")


def without_position(name: str) -> str:
    return re.sub(r":\d+:\d+:", ":", name.removeprefix("harness/sim/src/"), count=1)


def summary(suite: str, outcomes: list[Outcome]) -> str:
    explained = tomllib.loads((ROOT / "harness/testbed/survivors.toml").read_text())[
        "survivors"
    ]
    known = {name for group in explained for name in group["mutants"]}
    notices = Counter(it.notice for it in outcomes)
    caught = len(outcomes) - notices[None]
    on_variant = sum(it.notice is not None and not it.is_on_plain for it in outcomes)
    lines = [
        f"{suite}: {caught} of {len(outcomes)} caught, {on_variant} of them on a variant",
        f"  {notices['Fail']} fail, {notices['Warn']} only warn",
        f"  {notices['NoVerdict']} crash, hang or leave no verdict",
    ]
    for name in sorted(it.name for it in outcomes if it.notice is None):
        lines.append(
            f"  {'explained' if without_position(name) in known else 'NEW':<9} {name}"
        )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(prog="just mutants", description=__doc__)
    parser.add_argument("suite", nargs="?", choices=(*SUITES, "all"), default="all")
    parser.add_argument(
        "--sample", type=int, help="viable mutants a suite [default: all]"
    )
    parser.add_argument("--seed", type=int, default=1, help="draws the sample")
    parser.add_argument(
        "--only", default="", metavar="REGEX", help="mutants with such a name"
    )
    arguments = parser.parse_args()

    install()
    copy_tree()
    os.environ["CARGO_TARGET_DIR"] = str(TREE / "target")
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    summaries = []
    for suite in SUITES if arguments.suite == "all" else [arguments.suite]:
        check_unmutated(suite)
        outcomes = measure(suite, arguments.sample, arguments.seed, arguments.only)
        summaries.append(summary(suite, outcomes))
        print(summaries[-1], flush=True)
    if len(summaries) > 1:
        print("", *summaries, sep="\n")


if __name__ == "__main__":
    main()
