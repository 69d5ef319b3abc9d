"""Says which stage of the store's work each event belongs to, from the bytes that it writes."""
import struct

from tests.blackbox import lmdb_file
from tests.durability.disk import Disk

DISCARDED, COLLECTION = b"discarded", b"collection"


def _meta_table(disk, scratch):
    scratch.mkdir(exist_ok=True)
    (scratch / "data.mdb").write_bytes(disk.find("data/data.mdb").cache)
    with lmdb_file.writing(scratch) as transaction:
        return dict(transaction.rows("meta"))


def _keys(table, prefix):
    return {key for key in table if key.startswith(prefix)}


def _commit_stage(old, new):
    if (b"wal" in old) != (b"wal" in new):
        return "naming the log" if b"wal" in new else "letting go of the log"
    if new.get(b"wal") != old.get(b"wal"):
        attempts, = struct.unpack_from(">Q", new[b"wal"], 16)
        if _keys(new, DISCARDED) - _keys(old, DISCARDED):
            return "merge: drop"
        if attempts == 0:
            return "merge: last commit"
        has_same_last_point = new[b"wal"][24:] == old[b"wal"][24:]
        return "merge: indexes" if has_same_last_point else "merge: points"
    if any(old.get(key) != new[key] for key in _keys(new, COLLECTION)):
        return "rebuild: last commit"
    if _keys(new, DISCARDED) - _keys(old, DISCARDED):
        return "rebuild: first commit"
    return "garbage" if _keys(old, DISCARDED) - _keys(new, DISCARDED) else "other commit"


def _log_write_stage(event):
    if event.number > 0:
        return "log: append" if any(event.data) else "log: growth"
    log_id, generation = struct.unpack_from(">QQ", event.data, 8)
    if not any(event.data) or (log_id and generation <= 1):
        return "log: start"
    return "log: switch" if generation else "log: stop"


def stages_of(events, before, scratch):
    disk, stages, commit = Disk(before), [], []
    table = _meta_table(disk, scratch) if disk.find("data/data.mdb") else {}
    log_stage = None
    for at, event in enumerate(events):
        disk.apply(event)
        if event.name.startswith("wal."):
            log_stage = _log_write_stage(event) if event.kind == "write" else log_stage
            stages.append(log_stage if event.kind in ("write", "flush") else f"log: {event.kind}")
        else:
            stages.append(f"{event.kind} {event.name}".strip())
        if event.path == "data/data.mdb":
            commit.append(at)
        if event.kind == "synced-write":
            old, table = table, _meta_table(disk, scratch)
            for each in commit:
                stages[each] = _commit_stage(old, table)
            commit = []
    return stages
