"""`make coverage`: which of the core's branches its tests and the seeded fuzz runs take."""

import json
import shutil
from collections import Counter
from pathlib import Path

from fuzz.build import SHORT_RUNS, TARGETS, build, fuzz, link
from support import native

FOLDER = native.ROOT / "build" / "coverage"


def replay_fuzzing(core):
    """Fuzz as the tests do, then give the inputs that were kept to the counting build."""
    build(FOLDER / "fuzz")
    runtime = Path(native.run("gcc", "-print-file-name=libgcov.a").strip())
    link(FOLDER / "replay", [*core, runtime], [])
    for name in TARGETS:
        fuzz(FOLDER / "fuzz", name, "-seed=1", f"-runs={SHORT_RUNS[name]}")
        native.run(FOLDER / "replay" / name, "-runs=0", FOLDER / "fuzz" / "corpus" / name)


def counts(core):
    """Return how often each line and each branch was taken. Inline code counts once."""
    lines, branches = Counter(), Counter()
    for report in native.run("gcov", "-b", "--json-format", "--stdout", *core).splitlines():
        for file in json.loads(report)["files"] if report.startswith("{") else []:
            for line in file["lines"]:
                place = (Path(file["file"]), line["line_number"])
                lines[place] += line["count"]
                for number, branch in enumerate(line["branches"]):
                    branches[*place, number] += branch["count"]
    return lines, branches


def main():
    shutil.rmtree(FOLDER, ignore_errors=True)
    core = native.compile_each(FOLDER, native.SOURCES, "gcc", ["-fPIC", "-O0", "--coverage"])
    native.run_core_tests(native.build_binding(FOLDER, core, ["--coverage"]))
    replay_fuzzing(core)
    lines, branches = counts(core)
    for path, number in sorted(
        {key[:2] for key, n in [*lines.items(), *branches.items()] if n == 0}
    ):
        text = path.read_text().splitlines()[number - 1].strip()
        print(f"not taken: {path.relative_to(native.ROOT)}:{number}: {text}")
    for name, found in (("lines", lines), ("branches", branches)):
        taken = sum(count > 0 for count in found.values())
        print(f"{name}: {taken} of {len(found)}, {100 * taken / len(found):.1f} %")


if __name__ == "__main__":
    main()
