"""What a disk may hold after a power cut, given the events before it.

Nothing is promised but what POSIX promises. A file's content lasts once that file is flushed, and a
name once its directory is. Until then any change may be lost, whatever became of the others, and a
write may be torn at any sector. After a failed flush, Linux takes the pages for clean: no later
flush stores them, unless they are written again.
"""
import os
import shutil

SECTOR_BYTES = 512
PAGE_BYTES = 4096


def _write(content, offset, data):
    content.extend(bytes(max(0, offset - len(content))))
    content[offset:offset + len(data)] = data


def _resize(content, size):
    del content[size:]
    content.extend(bytes(size - len(content)))


def _change(content, event):
    if event.kind == "truncate":
        _resize(content, event.number)
    else:
        _write(content, event.number, event.data)


class Fate:
    """Decides what becomes of each change that was not flushed."""

    def __init__(self, name, dice, share, tears=False):
        self.name, self.dice, self.share, self.tears = name, dice, share, tears

    def keeps(self):
        return self.dice.random() < self.share

    @classmethod
    def all(cls, dice):
        return [cls("all dropped", dice, 0), cls("torn", dice, 0.5, tears=True),
                cls("some dropped", dice, 0.5), cls("slightly torn", dice, 0.9, tears=True),
                cls("all kept", dice, 1)]


class File:
    def __init__(self, content=b""):
        self.cache = bytearray(content)
        self.stored = bytearray(content)
        self.pending = []

    def change(self, event):
        _change(self.cache, event)
        self.pending.append(event)

    def _store(self, event):
        if event.kind == "truncate":
            _resize(self.stored, event.number)
            return
        start = event.number // PAGE_BYTES * PAGE_BYTES
        end = -(-(event.number + len(event.data)) // PAGE_BYTES) * PAGE_BYTES
        if start < len(self.cache):
            _write(self.stored, start, self.cache[start:end])

    def flush(self):
        for event in self.pending:
            self._store(event)
        self.pending = []

    def flush_last(self):
        self._store(self.pending.pop())

    def save(self, path, fate):
        content = bytearray(self.stored)
        for event in self.pending:
            if event.kind == "truncate" or not fate.tears:
                if fate.keeps():
                    _change(content, event)
                continue
            for start in range(-(event.number % SECTOR_BYTES), len(event.data), SECTOR_BYTES):
                if fate.keeps():
                    _write(content, event.number + max(start, 0),
                           event.data[max(start, 0):start + SECTOR_BYTES])
        path.write_bytes(content)


class Directory:
    """A change maps names to their nodes, or to None, and is kept or lost as a whole."""

    def __init__(self, path=None):
        self.cache = {each.name: Directory(each) if each.is_dir() else File(each.read_bytes())
                      for each in (path.iterdir() if path else ())}
        self.stored = dict(self.cache)
        self.pending = []

    def change(self, entries):
        self.cache.update(entries)
        self.pending.append(entries)

    def flush(self):
        self.stored, self.pending = dict(self.cache), []

    def save(self, path, fate):
        entries = dict(self.stored)
        for change in self.pending:
            if fate.keeps():
                entries.update(change)
        path.mkdir()
        for name, node in entries.items():
            if node:
                node.save(path / name, fate)


class Disk:
    """Starts as the folder `root` now is. Flushes of the kind `ignored` do nothing."""

    def __init__(self, root, ignored=None):
        self.root = Directory(root)
        self.ignored = ignored

    def find(self, path):
        """None for a file without a name."""
        node = self.root
        for name in filter(None, path.split("/")):
            node = node and node.cache.get(name)
        return node

    def _flush_kind(self, event, node):
        if isinstance(node, Directory):
            return "directory" if event.path else "parent directory"
        if event.name.startswith("wal."):
            return "log header" if node.pending and node.pending[-1].number == 0 else "log append"
        return "LMDB pages" if event.name == "data.mdb" else "new file"

    def _change_entry(self, event, node):
        if event.kind == "rename":
            entries = {event.name: None, os.path.basename(event.data.decode()): node}
        else:
            entries = {event.name: {"create": File(), "mkdir": Directory()}.get(event.kind)}
        self.find(os.path.dirname(event.path)).change(entries)

    def apply(self, event):
        node = self.find(event.path)
        if event.kind in ("create", "mkdir", "rename", "unlink"):
            self._change_entry(event, node)
        elif not node:
            assert event.kind == "fault" or event.path.endswith(" (deleted)"), f"unknown: {event}"
        elif event.kind in ("write", "synced-write", "truncate"):
            node.change(event)
            if event.kind == "synced-write" and self.ignored != "LMDB meta page":
                node.flush_last()
        elif event.kind == "flush" and self._flush_kind(event, node) != self.ignored:
            node.flush()
        elif event.kind == "fault" and event.data == b"flush" and isinstance(node, File):
            node.pending = [] if event.number else node.pending

    def save(self, path, fate):
        """Replaces the folder at `path` with the disk as a cut would now leave it."""
        shutil.rmtree(path, ignore_errors=True)
        self.root.save(path, fate)
