"""Opens a data directory with LMDB itself, to damage it or to keep the daemon's writer waiting."""
import contextlib
import ctypes
from ctypes import byref, c_size_t, c_uint, c_void_p

LMDB = ctypes.CDLL("liblmdb.so.0")
CREATE, READ_ONLY, NEXT, NOT_FOUND = 0x40000, 0x20000, 8, -30798
PAGE_BYTES = 4096


class _Value(ctypes.Structure):
    _fields_ = [("size", c_size_t), ("data", c_void_p)]

    @classmethod
    def of(cls, content):
        value = cls(len(content), ctypes.cast(content, c_void_p))
        value.content = content
        return value

    def __bytes__(self):
        return ctypes.string_at(self.data, self.size)


class _Information(ctypes.Structure):
    _fields_ = [("address", c_void_p), ("map_bytes", c_size_t), ("last_page", c_size_t),
                ("last_transaction", c_size_t), ("most_readers", c_uint), ("readers", c_uint)]


def _call(name, *arguments):
    status = getattr(LMDB, "mdb_" + name)(*arguments)
    assert status in (0, NOT_FOUND), f"mdb_{name} returned {status}"
    return status == 0


class Transaction:
    def __init__(self, environment):
        self.handle = c_void_p()
        _call("txn_begin", environment, None, 0, byref(self.handle))

    def _table(self, name):
        table = c_uint()
        _call("dbi_open", self.handle, name.encode(), CREATE, byref(table))
        return table

    def rows(self, table):
        cursor, key, value, rows = c_void_p(), _Value(), _Value(), []
        _call("cursor_open", self.handle, self._table(table), byref(cursor))
        while _call("cursor_get", cursor, byref(key), byref(value), NEXT):
            rows.append((bytes(key), bytes(value)))
        return rows

    def put(self, table, key, value):
        _call("put", self.handle, self._table(table), byref(_Value.of(key)),
              byref(_Value.of(value)), 0)

    def delete(self, table, key):
        assert _call("del", self.handle, self._table(table), byref(_Value.of(key)), None)


@contextlib.contextmanager
def _environment(directory):
    environment = c_void_p()
    _call("env_create", byref(environment))
    try:
        _call("env_set_maxdbs", environment, 16)
        _call("env_set_mapsize", environment, c_size_t(1 << 30))
        _call("env_open", environment, bytes(directory), 0, 0o600)
        yield environment
    finally:
        LMDB.mdb_env_close(environment)


@contextlib.contextmanager
def writing(directory):
    """A write transaction. A daemon on the same directory can merge nothing until it ends."""
    with _environment(directory) as environment:
        transaction = Transaction(environment)
        try:
            yield transaction
        finally:
            _call("txn_commit", transaction.handle)


@contextlib.contextmanager
def reading(directory):
    """Holds a snapshot, as a long check does. None of its pages can be used again meanwhile."""
    with _environment(directory) as environment:
        handle = c_void_p()
        _call("txn_begin", environment, None, READ_ONLY, byref(handle))
        try:
            yield
        finally:
            LMDB.mdb_txn_abort(handle)


@contextlib.contextmanager
def holding_writes(directory):
    """Keeps a daemon's writer waiting. Only its first write, which starts the log, needs LMDB."""
    with writing(directory) as transaction:
        assert b"wal" not in dict(transaction.rows("meta")), "the daemon has already written"
        yield


def claimed_bytes(directory):
    """How long the data file's header says that it is."""
    information = _Information()
    with _environment(directory) as environment:
        _call("env_info", environment, byref(information))
    return (information.last_page + 1) * PAGE_BYTES
