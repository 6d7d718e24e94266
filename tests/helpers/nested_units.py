"""A made-up forest in which a right is inherited."""

from tests.helpers.collector_samples import ref
from tests.helpers.forest_samples import small_forest


def nested_units(*origins):
    """G has full control of bob, who is in INNER, in OUTER. It is set on the `origins`."""
    forest = small_forest("alice MemberOf G; bob GenericAll DA")
    forest.add("ous", "OUTER", ContainedBy=ref(forest.id("LAB")))
    forest.add("ous", "INNER", ContainedBy=ref(forest.id("OUTER")))
    entry = {"PrincipalSID": forest.id("G"), "RightName": "GenericAll", "IsInherited": True}
    for origin in origins:
        if origin != "hidden":
            forest.link("G", "GenericAll", origin)
        for heir in ("bob", "carol", *(["INNER"] if origin == "OUTER" else [])):
            forest.records[heir]["Aces"].append(entry)
    for name in ("bob", "carol"):
        forest.records[name]["ContainedBy"] = ref(forest.id("INNER"))
    return forest
