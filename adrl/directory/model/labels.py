"""Names for people to read, each of which fits exactly one object."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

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
    # Few objects share a name, and finding them by its hash saves holding a copy of every name.
    hashes = np.fromiter(map(hash, map(_loose_name, objects)), np.int64, len(objects))
    _, hash_of, uses = np.unique(hashes, return_inverse=True, return_counts=True)
    by_name = defaultdict(list)
    for position in np.flatnonzero(uses[hash_of] > 1).tolist():
        by_name[_loose_name(objects[position])].append(objects[position])
    labels = {}
    for namesakes in (each for each in by_name.values() if len(each) > 1):
        counts = Counter(folded(each) for known in namesakes for each in _details(known))
        for known in namesakes:
            unique = (each for each in _details(known) if counts[folded(each)] == 1)
            labels[known.id] = f"{known.label} ({next(unique, known.id)})"
    return labels


def _loose_name(known: DirectoryObject) -> str:
    return folded(" ".join(known.label.split()))


def _details(known: DirectoryObject) -> list[str]:
    noun = next((NOUNS[name] for name in known.types if name in NOUNS), None)
    return [each for each in (noun, known.facts.get("distinguishedname")) if each]
