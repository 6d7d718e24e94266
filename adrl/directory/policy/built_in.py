"""The text of the policies that come with adrl."""

from pathlib import Path

from adrl.directory.attacks import ATTACKS

BUILT_IN = {name: Path(__file__).with_name(f"{name}.yaml") for name in ("default", "paper")}
_UNREVOCABLE_PLACEHOLDER = "  - $unrevocable_attacks\n"


def built_in_text(name: str) -> str:
    """A built-in policy as YAML. The default one is completed from the attacks' records."""
    text = BUILT_IN[name].read_text(encoding="utf-8")
    if name != "default":
        return text
    lines = text.splitlines(keepends=True)
    for attack in ATTACKS:
        keys = [line.partition(":")[0].strip() for line in lines]
        position = keys.index(attack.listed_after) + 1
        lines.insert(position, f"  {attack.kind}: {attack.failure_rate}\n")
    unrevocable = [f"  - {attack.kind}\n" for attack in ATTACKS if not attack.revocable]
    return "".join(lines).replace(_UNREVOCABLE_PLACEHOLDER, "".join(unrevocable))
