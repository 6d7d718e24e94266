"""Rights that give an account's credentials, which are of no use while it is disabled."""

from adrl.directory.model.links import Kinds, Links, new_links
from adrl.directory.model.principals import Principals

# None of these can enable an account. The rights that can, such as GenericWrite, keep their edges.
_ON_ANY_ACCOUNT = (
    *("ForceChangePassword", "AddKeyCredentialLink", "WriteAltSecurityIdentities"),
    *("WriteSPN", "WritePublicInformation", "ReadGMSAPassword", "DumpSMSAPassword"),
)
_ON_USERS = ("AllExtendedRights",)  # On a computer, it also reads the LAPS password.


def split_disabled(links: Links, kinds: Kinds, principals: Principals) -> tuple[Links, Links]:
    """The links that can be walked, and those that could be if their account were enabled."""
    disabled = principals.mask(
        at
        for at in principals.find("User", "Computer")
        if principals.objects[at].facts.get("enabled") is False
    )
    if not disabled.any():
        return links, new_links([], [], 0)
    users, heads = principals.mask(principals.find("User")), links["head"]
    dormant = kinds.among(links["kind"], *_ON_ANY_ACCOUNT)
    dormant |= kinds.among(links["kind"], *_ON_USERS) & users[heads]
    dormant &= disabled[heads]
    return links.compress(~dormant), links.compress(dormant)
