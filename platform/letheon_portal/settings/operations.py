"""Processes, logs and upgrades."""

import os

from letheon_portal.operations import logs
from letheon_portal.settings.environment import env

_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
WORKER_PROCESSES = {
    "analysis": env.int("LETHEON_WORKERS", default=_cores or 1),
    "ingest": env.int("LETHEON_INGEST_WORKERS", default=1),
}
CELERY_WORKER_CONCURRENCY = WORKER_PROCESSES["analysis"]
WEB_SILENCE_S = env.float("LETHEON_WEB_SILENCE_S", default=60)
START_PATIENCE_S = env.float("LETHEON_START_PATIENCE_S", default=120)
LOGGING = logs.configuration()
BACKUP_BEFORE_UPGRADE = env.bool("LETHEON_BACKUP_BEFORE_UPGRADE", default=True)
BACKUP_EVERY_HOURS = env.float("LETHEON_BACKUP_EVERY_HOURS", default=None)
BACKUP_KEEP = env.int("LETHEON_BACKUP_KEEP", default=7)
BACKUP_DIR = env.str("LETHEON_BACKUP_DIR", default="")
