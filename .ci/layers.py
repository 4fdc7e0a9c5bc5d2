"""Checks that the source keeps to the layers of docs/architecture.md.

A module may use its own layer and those before it, and the modules within a layer may form no circle.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

LAYERS = ["base", "numeric", "formula", "model", "field", "solver", "analysis", "report"]
# These come after all layers, and take names from the crate's root.
EXEMPT = ["rerun", "cli", "main", "lib"]

Name = tuple[str, ...]


def expand(tree: str) -> Iterator[Name]:
    """The paths that a `use` tree such as `a::{b, c::{d, e}}` stands for."""
    innermost = re.search(r"((?:\w+::)*)\{([^{}]*)\}", tree)
    if innermost:
        leaves = ",".join(innermost[1] + leaf.strip() for leaf in innermost[2].split(",") if leaf.strip())
        yield from expand(tree[: innermost.start()] + leaves + tree[innermost.end() :])
    else:
        yield from (tuple(path.split()[0].split("::")) for path in tree.split(","))


def paths(module: Name, code: str, modules: set[Name]) -> Iterator[Name]:
    """The paths into this crate that some code names, from the crate's root."""
    imports = re.compile(r"\buse ([^;]+);")
    written = [path for tree in imports.findall(code) for path in expand(tree)]
    written += [tuple(path.split("::")) for path in re.findall(r"\b\w+(?:::\w+)+", imports.sub("", code))]
    for path in written:
        ups = path.count("super")
        if path[0] == "crate":
            yield path[1:]
        elif ups or (*module, path[0]) in modules:
            yield module[: len(module) - ups] + path[ups:]


def faults(root: Path) -> Iterator[str]:
    code: dict[Name, str] = {}
    for file in root.rglob("*.rs"):
        module = tuple(part for part in file.relative_to(root).with_suffix("").parts if part != "mod")
        if module[0] in LAYERS:
            outer, *inline = re.split(r"^mod \w+ \{", re.sub(r"//.*", "", file.read_text()), flags=re.MULTILINE)
            code[module], code[(*module, "inline")] = outer, "".join(inline)
        elif module[0] not in EXEMPT:
            yield f"{file} is in no layer"
    modules = set(code)

    # A name that a layer's mod.rs passes on belongs to the module that defines it.
    defined: dict[Name, Name] = {
        (layer, path[-1]): path
        for layer in LAYERS
        for path in paths((layer,), "".join(re.findall(r"^pub\S* use [^;]+;", code[(layer,)], re.MULTILINE)), modules)
    }
    uses: dict[Name, set[Name]] = defaultdict(set)
    for module, text in sorted(code.items()):
        for path in paths(module, text, modules):
            user, used = "::".join(module), defined.get(path[:2], path)[:2]
            if used[0] not in LAYERS:
                yield f"{user} uses crate::{used[0]}; import it from the module that defines it"
            elif LAYERS.index(used[0]) > LAYERS.index(module[0]):
                yield f"{user} uses {'::'.join(path)}, which is in a later layer"
            # Tests may build their inputs with anything in their own layer.
            elif used in modules and used != module[:2] and module[-1] not in ("inline", "tests"):
                uses[module[:2]].add(used)
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        yield "these modules form a circle: " + " <- ".join("::".join(module) for module in error.args[1])


if __name__ == "__main__":
    sys.exit("\n".join(dict.fromkeys(faults(Path(__file__).parent.parent / "src"))) or 0)
