"""The broker, the workers, and the limits of one job and one run."""

from letheon_portal.operations.locations import broker_url
from letheon_portal.settings.environment import env

JOB_LEASE_S = env.float("LETHEON_JOB_LEASE_S", default=20)
JOB_TIME_LIMIT_S = env.float("LETHEON_JOB_TIME_LIMIT_S", default=3600)
JOB_MEMORY_LIMIT_MB = env.int("LETHEON_JOB_MEMORY_LIMIT_MB", default=4096)
RUN_LIMIT_CPU_HOURS = env.float("LETHEON_RUN_LIMIT_CPU_HOURS", default=2)
RUN_LIMIT_GB = env.float("LETHEON_RUN_LIMIT_GB", default=5)

CELERY_BROKER_URL = broker_url()
CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_timeout": 5, "socket_connect_timeout": 2}
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_DEFAULT_QUEUE = "analysis"
CELERY_TASK_IGNORE_RESULT = True
# The job's own watch stops it with a reason. This is for a call that never lets that watch run.
CELERY_TASK_TIME_LIMIT = JOB_TIME_LIMIT_S + 60
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 900_000
# A spawned process imports everything anew. Celery would kill it after 4 s, again and again.
CELERY_WORKER_PROC_ALIVE_TIMEOUT = 900
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
