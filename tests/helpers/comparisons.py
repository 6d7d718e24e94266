"""Planning on collector files twice, the second time with `--since`."""

import json

import numpy as np
from click.testing import CliRunner

from adrl.cli import main
from adrl.plans.comparison.stored import read_earlier_plan
from adrl.plans.making import find_plan
from tests.helpers.collector_samples import ref
from tests.helpers.forest_samples import Forest, load_documents

_EVERY_METHOD = 2**24 - 1


def documents_of(forest):
    """A copy of the files, as SharpHound writes them with every method. No ACL is empty."""
    documents = json.loads(json.dumps(forest.documents()))
    owner = {"PrincipalSID": forest.id("DA"), "RightName": "WriteOwner", "IsInherited": False}
    for document in documents:
        document["meta"]["methods"] = _EVERY_METHOD
        for record in document["data"]:
            record["Aces"].append(dict(owner))
    return documents


def office(changes=""):
    """Two administrators in the OU INNER, which is in OUTER, and four other users."""
    forest = Forest()
    forest.add("ous", "OUTER", ContainedBy=ref(forest.id("LAB")))
    forest.add("ous", "INNER", ContainedBy=ref(forest.id("OUTER")))
    for name in ("ann", "bob", "cy", "dee", "adm1", "adm2"):
        forest.add_user(name)
    for name in ("adm1", "adm2"):
        forest.records[name]["ContainedBy"] = ref(forest.id("INNER"))
    for name in ("pc", "server"):
        forest.add_computer(name)
    forest.add_group("IT")
    return forest.change(f"adm1 MemberOf DA; adm2 MemberOf DA; {changes}")


def inherit(forest, holder, right, *heirs):
    for heir in heirs:
        ace = {"PrincipalSID": forest.id(holder), "RightName": right, "IsInherited": True}
        forest.records[heir]["Aces"].append(ace)
    return forest


def without(documents, *ids):
    """The files without these objects' records. Other records still mention them."""
    kept = [[r for r in each["data"] if r["ObjectIdentifier"] not in ids] for each in documents]
    return [
        {"data": records, "meta": each["meta"] | {"count": len(records)}}
        for each, records in zip(documents, kept, strict=True)
    ]


def _documents(source):
    return documents_of(source) if isinstance(source, Forest) else source


class Earlier:
    """A stored plan for a forest or its files, to compare later ones with."""

    def __init__(self, folder, source, budget=10, **options):
        self.folder, self.path = folder, folder / "earlier.json"
        scenario = load_documents(folder, _documents(source), budget=budget, **options)
        self.plan = find_plan(scenario, np.inf)
        self.plan.write(self.path)

    def since(self, source, budget=0, **options):
        scenario = load_documents(self.folder, _documents(source), budget=budget, **options)
        return find_plan(scenario, np.inf, earlier=read_earlier_plan(self.path)).since

    def verdicts(self, source, **options):
        """Each revocation's list, by "holder right place"."""
        since = self.since(source, **options)
        return {
            f"{each.holder.name} {each.right} {each.place.name}": state
            for state in ("done", "missing", "still_open")
            for each in getattr(since, state)
        }

    def run(self, source, *flags):
        """The result of the command."""
        folder = self.folder / f"run{len(list(self.folder.iterdir()))}"
        folder.mkdir()
        for number, document in enumerate(_documents(source)):
            (folder / f"{number}.json").write_text(json.dumps(document), encoding="utf-8")
        arguments = ["plan", folder, "--since", self.path, *flags]
        return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
