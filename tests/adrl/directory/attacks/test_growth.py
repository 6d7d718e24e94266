"""The number of edges grows with users plus templates, and not with their product."""

import pytest

from tests.helpers.forest_samples import (
    AGENT,
    ALT_NAME,
    BINDING,
    ENDPOINT,
    MAPPING,
    OUTGOING_NTLM,
    load_documents,
    small_forest,
)

UNSAFE = f"""CA.{ALT_NAME}.Value = true; dc.{BINDING}.Value = 1; dc.{MAPPING}.Value = 4;
    CA.{ENDPOINT}.Result.ADCSWebEnrollmentHTTP = true; POLICY.GroupLink.ObjectIdentifier = $LINKED;
    H Enroll CA"""
TEMPLATES = {
    "ADCSESC1": {"enrolleesuppliessubject": True},
    "ADCSESC3": {"schemaversion": 1, "effectiveekus": [AGENT]},
    "ADCSESC4": {},
    "ADCSESC6a": {"nosecurityextension": True},
    "ADCSESC9a": {"nosecurityextension": True, "subjectaltrequireupn": True},
    "ADCSESC10b": {"subjectaltrequiredns": True},
    "ADCSESC13": {"certificatepolicy": ["1.2.3"]},
    "CoerceAndRelayNTLMToADCS": {},
}


def count_edges(folder, kind, users, templates, group_each):
    """Everyone may enrol in the templates through G, but only half of them at the CA, through H."""
    forest = small_forest(UNSAFE)
    for number in range(users):
        forest.add_user(f"user{number}")
        forest.add_computer(f"pc{number}")
        forest.change(f"pc{number}.{OUTGOING_NTLM} = 0")
        for account in (f"user{number}", f"pc{number}"):
            forest.change(f"{account} MemberOf G; alice GenericWrite {account}")
            if number % 2:
                forest.link(account, "MemberOf", "H")
    for number in range(templates):
        template, holder = f"T{number}", f"G{number}" if group_each else "G"
        forest.add_template(template, **TEMPLATES[kind])
        if group_each:
            forest.add_group(holder)
            forest.link("G", "MemberOf", holder)
        forest.change(f"{template} PublishedTo CA; {holder} Enroll {template}")
        if kind == "ADCSESC4":
            forest.link(holder, "GenericWrite", template)
    instance = load_documents(folder, forest.documents()).instance
    assert kind in instance.kinds
    return len(instance.tails)


@pytest.mark.parametrize("group_each", [False, True], ids=["one group", "a group each"])
@pytest.mark.parametrize("kind", TEMPLATES)
def test_more_users_add_as_many_edges_whatever_the_number_of_templates(tmp_path, kind, group_each):
    with_few, with_many = (
        count_edges(tmp_path, kind, 60, templates, group_each)
        - count_edges(tmp_path, kind, 20, templates, group_each)
        for templates in (3, 12)
    )
    assert with_many == with_few
