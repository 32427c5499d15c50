"""Altering an archive's files, as someone who knows the format would."""

import hashlib
from zipfile import ZipFile

import orjson


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def rewrite(path, member, change):
    with ZipFile(path) as file:
        members = {name: file.read(name) for name in file.namelist()}
    members[member] = change(members[member])
    with ZipFile(path, "w") as file:
        for name, content in members.items():
            file.writestr(name, content)


def list_again(files):
    (files[0].parent / "SHA256SUMS").write_text("".join(f"{sha256(path)}  {path.name}\n" for path in files))


def forge(files, member, old, new):
    """Alter the archive, and make all its hashes fit again."""
    for before, path in zip([None, *files], files, strict=False):
        link = {"previous": before and sha256(before)}
        rewrite(path, member, lambda content: content.replace(old, new))
        rewrite(path, "manifest.json", lambda content, link=link: orjson.dumps(orjson.loads(content) | link))
    list_again(files)
