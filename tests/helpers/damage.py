"""Ways to damage a valid file, or a collection of them."""

import copy

_OF_THE_HOST = ("Sessions", "PrivilegedSessions", "RegistrySessions")
_HOST_SETTINGS = ("SmbInfo", "IsWebClientRunning", "NTLMRegistryData", "DCRegistryData")


def with_wrong_bytes(data, rng):
    """`data` with one random stretch of bytes removed, repeated or replaced."""
    start = rng.randrange(len(data))
    end = start + rng.choice([0, 1, 1, 1, 2, 20, len(data)])
    noise = rng.randbytes(1)
    filler = rng.choice([b"", noise, noise, data[start:end] * 2, *b'" , \0 \r < &'.split(b" ")])
    return data[:start] + filler + data[end:]


def shuffled(documents, rng):
    """A copy of the collector files, with the files and their records in another order."""
    files = copy.deepcopy(rng.sample(documents, len(documents)))
    for document in files:
        rng.shuffle(document["data"])
    return files


def losses(documents, mend_counts=False):
    """Each way to lose one file, record or field, or to find one computer off.

    Each is a label, and a function that gives a copy of the collector files with that loss. A file
    that lost a record still counts it, unless `mend_counts`.
    """

    def changed(change, number, row=None, key=None):
        def make():
            files = copy.deepcopy(documents)
            change(files, number, row, key)
            return files

        return make

    def drop_file(files, number, *_):
        del files[number]

    def drop_record(files, number, row, _):
        del files[number]["data"][row]
        files[number]["meta"]["count"] -= mend_counts

    def drop_field(files, number, row, key):
        del files[number]["data"][row][key]

    def turn_off(files, number, row, _):
        computer = files[number]["data"][row]
        failure = {"Collected": False, "FailureReason": "PortNotOpen", "Results": []}
        computer |= dict.fromkeys(_OF_THE_HOST, failure) | dict.fromkeys(_HOST_SETTINGS)
        computer |= {"LocalGroups": [], "Status": {"Connectable": False}}

    for number, document in enumerate(documents):
        kind = document["meta"]["type"]
        yield ("file", kind), changed(drop_file, number)
        for row, record in enumerate(document["data"]):
            name = record["Properties"]["name"]
            yield ("record", name), changed(drop_record, number, row)
            if kind == "computers":
                yield ("offline", name), changed(turn_off, number, row)
            for key in record:
                yield ("field", name, key), changed(drop_field, number, row, key)
