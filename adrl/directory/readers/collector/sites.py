"""The edge from a site's server object to the computer that it stands for."""

from adrl.directory.readers.collector.fields import Fields, fields_of, text_of
from adrl.directory.readers.collector.identity import Identities


def read_site_server(position: int, fields: Fields, identities: Identities) -> None:
    """Add the ServerIs edge of a site server's record, and take that field out of `fields`."""
    directory = identities.directory
    value = fields.pop("serveris", None)
    if not isinstance(value, str):
        value = text_of(fields_of(value, "'ServerIs'"), "objectidentifier")
    if value:
        directory.add_edge(position, identities.of_reference(value), "ServerIs")
    else:
        directory.warnings[
            "servers of a site that name no computer, so paths from the site may be missing"
        ] += 1
