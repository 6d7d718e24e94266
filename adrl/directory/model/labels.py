"""Names for people to read, each of which fits exactly one object."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from adrl.directory.model.collected import DirectoryObject
from adrl.directory.model.names import folded

NOUNS = {
    "User": "user",
    "Group": "group",
    "Computer": "computer",
    "Domain": "domain",
    "OU": "organizational unit",
    "Container": "container",
    "GPO": "group policy",
    "CertTemplate": "certificate template",
    "EnterpriseCA": "certification authority",
    "RootCA": "root CA",
    "AIACA": "AIA entry",
    "NTAuthStore": "NTAuth store",
    "IssuancePolicy": "issuance policy",
}


def labels_of_namesakes(objects: Sequence[DirectoryObject]) -> dict[str, str]:
    """By id, a label for each object that shares its name.

    It adds the first of these that no namesake shares: the type, the distinguished name, the id.
    """
    names = [folded(" ".join(known.label.split())) for known in objects]
    uses, by_name = Counter(names), defaultdict(list)
    for known, name in zip(objects, names, strict=True):
        if uses[name] > 1:
            by_name[name].append(known)
    labels = {}
    for namesakes in by_name.values():
        counts = Counter(folded(each) for known in namesakes for each in _details(known))
        for known in namesakes:
            unique = (each for each in _details(known) if counts[folded(each)] == 1)
            labels[known.id] = f"{known.label} ({next(unique, known.id)})"
    return labels


def _details(known: DirectoryObject) -> list[str]:
    noun = next((NOUNS[name] for name in known.types if name in NOUNS), None)
    return [each for each in (noun, known.facts.get("distinguishedname")) if each]
