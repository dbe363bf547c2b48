import sys

import pytest

from riskcore.registry.kinds import catalogue


@pytest.fixture
def install(isolated_registries, tmp_path, monkeypatch):
    """Install a module as a distribution, and have the next command start afresh."""
    site, modules = tmp_path / "site", []
    site.mkdir()
    monkeypatch.delenv("RISKCORE_AUTOLOAD", raising=False)

    def add(module, source, points):
        info = site / f"{module}_dist-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Name: {module}-dist\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(points)
        (site / f"{module}.py").write_text(f"import sys, numpy as np, riskcore as rc\n{source}")
        modules.append(module)
        monkeypatch.syspath_prepend(site)
        catalogue._manager = None
        catalogue._deferred.clear()

    yield add
    for module in modules:
        sys.modules.pop(module, None)


@pytest.fixture
def load(isolated_registries, tmp_path):
    """Load source as a --plugin file, and give its module."""

    def load_file(name, source):
        (path := tmp_path / f"{name}.py").write_text(f"import riskcore as rc\n{source}")
        catalogue.load_file(path)
        return sys.modules[name]

    return load_file
