import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from django.core.exceptions import ImproperlyConfigured
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from letheon_portal.settings.safety import refuse_bad_settings

ROOT = Path(__file__).parents[2]
TRUSTING = {"LETHEON_OIDC_TRUSTED_DOMAINS": "example.org, uni.example.org"}
PRODUCTION = {"LETHEON_PUBLIC_URL": "https://eeg.example.org"}


@pytest.mark.parametrize(
    ("base", "name", "value"),
    [
        ({}, "LETHEON_PUBLIC_URL", "http://eeg.example.org"),
        ({}, "LETHEON_PUBLIC_URL", "https://example.org/eeg"),
        ({}, "LETHEON_ALLOWED_HOSTS", "eeg.example.org"),
        ({}, "LETHEON_SECRET_KEY", "change-me"),
        ({}, "LETHEON_WORKERS", "0"),
        ({}, "LETHEON_JOB_TIME_LIMIT_S", "1h"),
        ({}, "LETHEON_JOB_LEASE_S", "0"),
        ({}, "LETHEON_API_CALLS_PER_MINUTE", "many"),
        ({}, "LETHEON_PROXIES", "-1"),
        ({}, "LETHEON_BACKUP_BEFORE_UPGRADE", "ture"),
        ({}, "LETHEON_BACKUP_EVERY_HOURS", "daily"),
        ({}, "LETHEON_BACKUP_KEEP", "0"),
        ({}, "LETHEON_BACKUP_DIR", "backups"),
        ({}, "LETHEON_OIDC_TRUSTED_DOMAINS", "*"),
        (TRUSTING, "LETHEON_OIDC_URL", "https://login.microsoftonline.com/common/v2.0"),
        (TRUSTING, "LETHEON_OIDC_URL", "https://login.microsoftonline.com/Organizations/v2.0"),
        ({}, "LETHEON_MAX_FILE_GB", "20GB"),
        ({}, "LETHEON_ADMIN_EMAIL", "admin"),
        ({}, "DATABASE_URL", "postgresql://letheon:a/b@host/letheon"),
        ({}, "REDIS_URL", "redis://:a/b@host/0"),
        ({}, "LETHEON_EMAIL_URL", "mail.example.org"),
        ({}, "LETHEON_TIME_ZONE", "Berlin"),
        ({}, "LETHEON_LOG_LEVEL", "loud"),
        ({}, "DATABASE_URL", "sqlite:///eeg.db"),
        ({}, "REDIS_URL", "localhost"),
        (PRODUCTION, "LETHEON_DEBUG", "true"),
        (PRODUCTION, "LETHEON_ALLOWED_HOSTS", "*"),
        (PRODUCTION, "LETHEON_ADMIN_PASSWORD", "admin"),
    ],
)
def test_a_bad_setting_is_named(monkeypatch, base, name, value):
    for pair in base.items():
        monkeypatch.setenv(*pair)
    refuse_bad_settings()
    monkeypatch.setenv(name, value)
    with pytest.raises(ImproperlyConfigured, match=name):
        refuse_bad_settings()


def test_an_unsafe_setting_stops_the_start_without_a_traceback(new_portal):
    portal = new_portal(LETHEON_DEBUG="true", LETHEON_JOB_MEMORY_LIMIT_MB="4G", **PRODUCTION)
    refused = portal.run("serve", "--port=0", check=False)
    assert refused.returncode == 1
    assert refused.stderr.startswith("Error: Letheon will not start like this:\n- LETHEON_JOB_MEM")
    assert "\n- LETHEON_DEBUG" in refused.stderr
    assert not (portal.data_dir / "database").exists()


def test_an_empty_setting_has_its_default(new_portal):
    names = ["BACKUP_BEFORE_UPGRADE", "JOB_MEMORY_LIMIT_MB", "TIME_ZONE"]
    portal = new_portal(**{f"LETHEON_{name}": "" for name in names})
    code = f"from letheon_portal import settings; print(*map(vars(settings).get, {names}))"
    shown = subprocess.check_output([sys.executable, "-c", code], env=portal.env, text=True)
    assert shown.split() == ["True", "4096", "UTC"]


@pytest.mark.parametrize("name", ["requirements.txt", "requirements-dev.txt"])
def test_the_pins_meet_pyproject_and_name_no_index(name):
    text = (ROOT / name).read_text()
    assert "://" not in text
    pins = [Requirement(line) for line in text.splitlines() if not line.startswith("#")]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    tools = project["dependency-groups"]["dev"] if "dev" in name else []
    for wanted in map(Requirement, project["project"]["dependencies"] + tools):
        versions = [
            next(iter(pin.specifier)).version
            for pin in pins
            if pin.name == canonicalize_name(wanted.name)
        ]
        assert versions, f"Run scripts/pin: {wanted} is not pinned."
        # A package may have one pin for Intel Macs and one for the rest.
        assert any(map(wanted.specifier.contains, versions)), f"Run scripts/pin: {wanted}."
