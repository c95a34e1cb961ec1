from gateway.readers.site import read_site

HARDWARE = "[hardware.default]\nrange_m = [10, 20]\ndraw_ma = [1, 4]\ncapacity_mah = 100\n"
TARGETS = "id,x,y\ngate,0,0\n"


def read(folder, nodes=None, targets=TARGETS, *, keys="", top="", tables=HARDWARE):
    """Read a site whose files hold this text or these bytes. `keys` are for the node file."""
    for name, content in (("nodes", nodes), ("targets", targets)):
        if content is not None:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    listed = "" if nodes is None else f'nodes = {{ file = "nodes"{keys and ", "}{keys} }}'
    (folder / "site.toml").write_text(f'targets = "targets"\n{listed}\n{top}\n{tables}')
    return read_site(folder / "site.toml")
